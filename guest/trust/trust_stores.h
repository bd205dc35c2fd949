// Makes the programs in the container trust the project's CA, with no set-up by the user.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace airlock::guest {

/// Adds the CA to every store under `root`, and takes out the one that the last call added. A store
/// that is already right is not written, nor is one on another mount, which may be the host's. It
/// never throws: a store that fails is logged.
void installCertificate(std::string_view pem, const std::string& root = "/");

/// NAME=value defaults for runtimes that keep their own roots. None until a CA is installed.
std::vector<std::string> trustEnvironment(const std::string& root = "/");

} // namespace airlock::guest
