// An image's layers seen as one tree, as unpacking them in order would leave it.
//
// overlayfs shows something else in two cases: a directory that a layer only implies takes on
// default owner and mode, and a hard link cannot reach into a lower layer. A small extra layer on top
// corrects both.
#pragma once

#include "engine/host/installation.h"
#include "engine/image/listing.h"

#include "engine/image/image.h"
#include <optional>
#include <stop_token>
#include <vector>

namespace airlock {

class LayerStack {
public:
    /// `directory` holds the layers' EROFS files.
    LayerStack(Installation installation, std::filesystem::path directory);
    /// For reading a cached image.
    static LayerStack of(const Image& image, const Installation& installation);

    /// Adds a layer on top.
    void add(const std::string& file, const Listing& listing);

    /// The size of a regular file, following symlinks within the image.
    std::optional<uint64_t> sizeOf(const std::string& path) const;

    /// The content of a regular file, following symlinks within the image. Empty if there is none.
    std::string read(const std::string& path) const;

    /// Writes the extra layer if one is needed. Returns the files to mount, lowest first: at least
    /// one, and none twice.
    std::vector<std::string> finish(const std::stop_token& stop) const;

private:
    struct Node {
        LayerEntry entry;
        /// Where a file's content is.
        size_t layer = 0;
        std::string source;
        bool needsRepair = false;
    };

    Node outerLinkAt(const std::string& path, const std::string& target) const;
    const Node* resolve(const std::string& path) const;
    void writeRepairs(const std::vector<std::string>& paths, const std::stop_token& stop) const;

    Installation installation;
    std::filesystem::path directory;
    std::vector<std::string> added;
    std::vector<std::string> mounted;
    std::map<std::string, Node> tree{{"", {}}};
};

} // namespace airlock
