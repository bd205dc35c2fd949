// An image's name, taken apart as Docker does it. Every part is safe in a URL.
#pragma once

#include <string>
#include <string_view>

namespace airlock {

struct ImageReference {
    /// With its port, if any. Docker Hub is "docker.io".
    std::string registry;
    std::string repository;
    /// A digest if the name has one, else a tag.
    std::string version;

    /// Throws a ConfigError that says what is wrong.
    static ImageReference parse(std::string_view name);

    /// The host that serves the registry's API.
    std::string endpoint() const;
    /// Identical for all names of the same image.
    std::string canonical() const;
};

} // namespace airlock
