// The image cache on disk, which several processes use at once.
//
//   layers/HEX.erofs, HEX.list   a packed layer and its listing, named after the blob
//   images/HEX/                  image.json, and hard links to the image's layers
//   tags/, owners/               which image a name last stood for, and which a sandbox uses
//   locks/HEX                    shared by those who use the image now
//   staging/NAME/, NAME.lock     work under way; a leftover once nobody holds the lock
//
// Things are made in staging/ and appear elsewhere only when whole and on disk. A layer's link count
// says whether any image or pull uses it.
#pragma once

#include "engine/image/image.h"
#include "engine/image/staging.h"

namespace airlock {

class ImageCache {
public:
    /// Touches nothing on disk until it must.
    explicit ImageCache(const std::filesystem::path& cacheDirectory);

    /// The image, if it is cached. No sweep removes it while this object lives.
    std::optional<Image> find(const std::string& id);

    struct Tag {
        std::string manifestDigest;
        std::string imageId;
        /// When its registry last failed to answer, in seconds since 1970.
        int64_t silentAt = 0;
    };
    std::optional<Tag> findTag(const std::string& name) const;
    void setTag(const std::string& name, const Tag& tag) const;

    /// Also clears away what killed pulls have left.
    Staging stage() const;
    /// Links the shared layer file of this name to `file`. False if there is none, or if it has been cut short.
    bool borrow(const std::filesystem::path& file) const;
    /// Nothing while another pull is fetching the layer.
    std::optional<FileLock> tryTakeTurn(const std::string& digest) const;
    void endTurn(const std::string& digest) const;
    /// Offers a finished layer file to other images.
    void share(const std::filesystem::path& file) const;
    /// Moves an image from its staging folder into the cache, and keeps it as find() does.
    Image commit(const Image& staged);

    void retain(const std::string& id, const std::filesystem::path& owner) const;
    uint64_t sweep() const;

    struct Entry {
        std::string id;
        /// The names that stand for it now; else the one that it was first asked for by.
        std::vector<std::string> names;
        /// Layers that it shares with others count for each.
        uint64_t bytes = 0;
        /// The projects whose sandboxes use it.
        std::vector<std::filesystem::path> users;
    };
    std::vector<Entry> list() const;

private:
    std::filesystem::path folder(const char* name) const;
    uint64_t sweepImages() const;
    uint64_t discard(const std::filesystem::path& directory) const;

    std::filesystem::path root;
    std::vector<FileLock> kept;
};

} // namespace airlock
