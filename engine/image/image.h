// An image that is ready to boot.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace airlock {

/// The image's user, resolved against its own /etc/passwd and /etc/group.
struct ImageUser {
    uint32_t uid = 0;
    uint32_t gid = 0;
    std::vector<uint32_t> groups;
    std::string home = "/root";
};

struct Image {
    /// The name as it was requested.
    std::string name;
    /// Changes whenever the content does.
    std::string id;
    /// Holds this image's layers and nothing of any other image, so the guest may read all of it.
    std::filesystem::path directory;
    /// EROFS files in `directory`, lowest first.
    std::vector<std::string> layers;

    std::vector<std::string> entrypoint;
    std::vector<std::string> cmd;
    /// NAME=value
    std::vector<std::string> env;
    ImageUser user;
    /// If packs were installed on it, the id of the image without them. That stays cached for as long as this does.
    std::string baseId;
};

} // namespace airlock
