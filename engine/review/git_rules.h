// Collects git's ignore rules and attributes from outside the project, where the jailed airlock-snapshot cannot read.
#pragma once

#include "engine/review/protocol.h"

namespace airlock {

struct Environment;
struct SandboxLayout;

/// Empty if the file is missing, is a symlink or is larger than 1 MB.
std::string readRuleFile(const std::filesystem::path& directory, const char* file);

/// In git's order: lowest precedence first.
std::string excludesOf(const SandboxLayout& layout, const TaskPlaces& places, const Environment& environment);

ConversionRules conversionRulesOf(const SandboxLayout& layout, const TaskPlaces& places,
                                  const Environment& environment);

} // namespace airlock
