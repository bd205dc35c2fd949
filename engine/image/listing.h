// A layer's entries, without the files' content. It is cached beside the packed layer, so that
// questions which span layers can be answered without mounting anything.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>

namespace airlock {

struct LayerEntry {
    enum class Kind : uint8_t {
        File,
        Directory,
        /// Named by the layer only as the parent of something else.
        ImpliedDirectory,
        Symlink,
        /// A hard link to a file of a lower layer. The packed layer lacks it.
        OuterLink,
        /// A device or a FIFO.
        Special,
        Whiteout,
    };
    Kind kind = Kind::ImpliedDirectory;
    /// A directory that hides what lower layers have in it.
    bool opaque = false;
    uint32_t mode = 0755;
    uint32_t uid = 0;
    uint32_t gid = 0;
    int64_t modified = 0;
    uint64_t size = 0;
    std::string target;
    std::map<std::string, std::string> attributes;

    bool isDirectory() const { return kind == Kind::Directory || kind == Kind::ImpliedDirectory; }
};

/// By path: "" is the root, "/etc/passwd" a file. Parents sort before their children.
using Listing = std::map<std::string, LayerEntry>;

void saveListing(const Listing& listing, const std::filesystem::path& file);
Listing loadListing(const std::filesystem::path& file);

inline std::string parentOf(const std::string& path) {
    return path.substr(0, path.rfind('/'));
}

/// Removes the descendants of `path` from a map keyed by path.
template <typename Map>
void eraseBelow(Map& map, const std::string& path) {
    map.erase(map.lower_bound(path + '/'), map.lower_bound(path + static_cast<char>('/' + 1)));
}

} // namespace airlock
