// Fills in the {{name}} fields of the text in an agent's definition. Other braces are ordinary text.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace airlock {

/// A value is inserted once, and is not searched for further fields.
std::string expandTemplate(std::string_view text, const std::function<std::string(const std::string& name)>& valueOf);

/// As it must be written between double quotes in JSON or TOML.
std::string escapedForQuotes(std::string_view text);

} // namespace airlock
