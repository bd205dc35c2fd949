// Where the distribution keeps the certificates that it trusts.
#pragma once

#include <optional>
#include <string>

namespace airlock {

/// The path of a PEM file.
std::optional<std::string> systemRootBundle();

} // namespace airlock
