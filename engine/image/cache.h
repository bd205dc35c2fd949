// The image cache on disk, which several processes use at once.
//
//   layers/HEX.erofs, HEX.list   a packed layer and its listing, named after the blob
//   images/HEX/                  image.json, and hard links to the image's layers
//   tags/, owners/               which image a name last resolved to, and which image a sandbox uses
//   locks/HEX                    a shared lock, held by each process that uses the image
//   staging/NAME/, NAME.lock     work in progress; stale once its lock is free
//
// Things are made in staging/ and appear elsewhere only when complete and on disk. A layer's link count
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

    /// Also removes what killed pulls have left behind.
    Staging stage() const;
    /// Hard-links the shared layer file of this name to `file`. False if that file is missing or truncated.
    bool borrow(const std::filesystem::path& file) const;
    /// Nothing while another pull is fetching the layer.
    std::optional<FileLock> tryTakeTurn(const std::string& digest) const;
    void endTurn(const std::string& digest) const;
    /// Offers a finished layer file to other images.
    void share(const std::filesystem::path& file) const;
    /// Moves an image from its staging directory into the cache, and keeps it as find() does.
    Image commit(const Image& staged);

    void retain(const std::string& id, const std::filesystem::path& owner) const;
    uint64_t sweep() const;

    struct Entry {
        std::string id;
        /// The names that resolve to this image. If there are none, the name under which it was first pulled.
        std::vector<std::string> names;
        /// A shared layer counts towards every image that uses it.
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
