// A package with native code lists one build for each platform among its optional dependencies.
//
// The names usually show the platform, which saves a registry request for each. Sometimes nothing else does:
// npm has no field for AVX2, and many registries drop the "libc" field.
#pragma once

#include "engine/tools/package.h"

namespace airlock {

/// The optional dependencies that may suit the platform. The members of one group are builds of the same thing, best
/// first, of which only one is to be installed.
std::vector<std::vector<Dependency>> optionalChoices(const Package& package, const ToolPlatform& platform);

/// Whether the dependency's name contains a CPU architecture.
bool isNamedAsBuild(const Package& package, const Dependency& dependency);

/// Whether a dependency is a part of the package itself, published along with it.
bool isPublishedWith(const Package& package, const Dependency& dependency);

} // namespace airlock
