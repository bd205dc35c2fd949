// `registry_mirrors` in the user's settings: servers to ask for an image before its own registry.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

class Field;

struct RegistryMirror {
    bool isPlainHttp = false;
    /// With its port, if any.
    std::string host;
    /// What comes before /v2 in its URLs. Empty, or it starts with a slash.
    std::string basePath;
    /// What goes before a repository's name, as for a Harbor project. Empty, or it ends with a slash.
    std::string repositoryPrefix;

    /// From http[s]://HOST[:PORT][/PATH][/v2/PREFIX].
    static std::optional<RegistryMirror> parse(std::string_view url);
};

/// Keyed by upstream registry. Docker Hub is "docker.io".
using RegistryMirrors = std::map<std::string, std::vector<RegistryMirror>>;

RegistryMirrors readRegistryMirrors(const Field& table);

/// In lower case, and "docker.io" for each of Docker Hub's names.
std::string canonicalRegistry(std::string_view host);

} // namespace airlock
