// A package with native code lists one build for each platform among its optional dependencies.
//
// Their names usually tell the platform, which saves asking the registry about each. Sometimes only the names do:
// npm has no field for AVX2, and many registries drop the one for the C library.
#pragma once

#include "engine/tools/package.h"

namespace airlock {

/// The optional dependencies that may suit the platform. The members of one group are builds of the same thing, best
/// first, of which only one is to be installed.
std::vector<std::vector<Dependency>> optionalChoices(const Package& package, const ToolPlatform& platform);

/// Whether the name of one of the package's dependencies holds that of a CPU.
bool isNamedAsBuild(const Package& package, const Dependency& dependency);

/// Whether a dependency is a part of the package itself, published along with it.
bool isPublishedWith(const Package& package, const Dependency& dependency);

} // namespace airlock
