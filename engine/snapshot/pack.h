// Writes blobs straight into a git pack, which libgit2 then reads.
//
// libgit2 itself can only write a file for each object, or build a pack from objects that it already has. Either takes
// several times as long.
#pragma once

#include "engine/snapshot/libgit.h"

#include <kj/io.h>

#include <unordered_map>
#include <vector>

struct z_stream_s;

namespace airlock::snapshot {

struct PackedObject {
    ObjectId id;
    uint64_t offset = 0;
    uint64_t size = 0;
    uint32_t checksum = 0;
};

/// The objects of a pack that a PackWriter wrote, in the pack's order. `index` is its .idx file.
std::vector<PackedObject> readPackIndex(const std::filesystem::path& index);

/// The pack is a temporary file until finish(), and the destructor deletes it. The caller holds the store's lock.
class PackWriter {
public:
    explicit PackWriter(std::filesystem::path directory);
    ~PackWriter();
    PackWriter(const PackWriter&) = delete;
    PackWriter& operator=(const PackWriter&) = delete;

    bool contains(const ObjectId& id) const { return objects.contains(id); }
    void add(const ObjectId& id, std::string_view content, bool compresses);
    /// Copies an object from another pack, whose descriptor is `pack`.
    void copy(const PackedObject& object, int pack);
    /// Puts the pack in place once it is on the disk, and returns the path of its index.
    std::filesystem::path finish();

private:
    void append(const ObjectId& id, size_t start);
    void flush();

    std::filesystem::path directory;
    kj::AutoCloseFd file;
    std::unique_ptr<z_stream_s> deflater;
    int level = 1;
    std::string buffer;
    uint64_t flushed = 0;
    std::unordered_map<ObjectId, PackedObject, ObjectId::Hash> objects;
};

} // namespace airlock::snapshot
