// The content of a store's checkpoints: git blobs, each stored once.
#pragma once

#include "engine/snapshot/pack.h"

#include <functional>
#include <optional>

namespace airlock::snapshot {

/// A larger file is stored in parts of this size, and a blob that lists their ids. So no file is ever in memory whole,
/// and a database that changes in one place costs one part.
inline constexpr size_t chunkBytes = 4 << 20;

class Objects {
public:
    /// With `isScratch`, what is added stays in memory, and the content of files only as far as there is room.
    Objects(const std::filesystem::path& store, bool isScratch);

    git_repository* repository() const { return own.get(); }

    bool contains(const ObjectId& id) const;
    /// Adds a small blob, such as a listing, that can be read before commit().
    ObjectId add(std::string_view content);
    /// Reads a file to its end, or to `maxBytes`. Returns its id and its size. Nothing if it cannot be read.
    std::optional<std::pair<ObjectId, uint64_t>> addFile(int file, uint64_t maxBytes, bool compresses);
    /// Writes out what has been added. The content of files can be read only after this.
    void commit();

    /// An Error if the store is damaged.
    std::string read(const ObjectId& id) const;
    std::vector<ObjectId> chunksOf(const ObjectId& id, uint64_t size) const;

private:
    void openDatabase();
    ObjectId store(std::string_view content, bool compresses);

    std::filesystem::path packs;
    bool isScratch;
    GitRepository own;
    GitOdb database;
    std::optional<PackWriter> writer;
    std::unordered_map<ObjectId, std::string, ObjectId::Hash> inMemory;
    size_t scratchBytes = 0;
    std::string buffer;
};

} // namespace airlock::snapshot
