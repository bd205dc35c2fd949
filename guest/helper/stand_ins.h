// Replacements for xdg-open and the clipboard programs. They forward each request to the host, which decides.
#pragma once

#include <string>
#include <vector>

namespace airlock::guest {

/// Returns false if there is no replacement for a program of that name.
bool runStandIn(const std::string& name, const std::vector<std::string>& arguments);

/// Returns the body of the host's response. If the host refuses, throws with its reason.
std::string askHost(const std::string& method, const std::string& route, const std::string& body = "");

} // namespace airlock::guest
