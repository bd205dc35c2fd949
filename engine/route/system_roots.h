// Where the distribution keeps the certificates that it trusts.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace airlock {

/// The path of a PEM file.
std::optional<std::string> systemRootBundle();

/// Trusted roots that are not in a PEM bundle, in DER: those in macOS's keychains, where a corporate CA is installed.
/// The macOS code is untested.
std::vector<std::string> keychainRoots();

} // namespace airlock
