// A host name in a project's rules may resolve to an address of this machine. Connecting to it then requires trust.
#pragma once

#include "engine/trust/host_permissions.h"

#include <functional>

namespace airlock {

/// The addresses of a name, or none.
using NameLookup = std::function<std::vector<std::string>(const std::string& name)>;

/// getaddrinfo().
std::vector<std::string> lookUpName(const std::string& name);

/// Looks up the names that the project's own files allow, and returns a permission for each that is local. Names that
/// have not resolved after a few seconds are left out.
std::vector<HostPermission> localNamePermissions(const Config& config, const ConfigSources& sources,
                                                 const NameLookup& lookUp = lookUpName);

/// Returns the rules, changed so that the project's names cannot reach a local address without a grant.
std::vector<Rule> withLocalNamesByTrust(std::vector<Rule> rules, const ConfigSources& sources);

} // namespace airlock
