// Keeps credentials out of what is shown or stored. It recognises them by name, so it is best effort.
#pragma once

#include <string>
#include <string_view>

namespace airlock::http {

inline constexpr const char* maskedValue = "[redacted]";

/// A URL or a request's target, without the values of parameters such as `api_key` and `access_token`.
std::string maskQuery(std::string_view url);

/// A body or a command line, without such values in queries, forms, JSON, headers, options and URLs' passwords.
std::string maskText(std::string_view text);

} // namespace airlock::http
