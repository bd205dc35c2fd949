#include "engine/snapshot/objects.h"

#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/review/timeline.h"

#include <unistd.h>

namespace airlock::snapshot {
namespace {

constexpr size_t maxScratchBytes = 256 << 20;

} // namespace

Objects::Objects(const std::filesystem::path& store, bool isScratch)
    : packs(CheckpointStore(store).packs()), isScratch(isScratch), own(openOwnRepository(store)) {
    openDatabase();
}

void Objects::openDatabase() {
    database.reset();
    checkGit(git_odb_open(std::out_ptr(database), packs.parent_path().c_str()), "cannot open " + packs.string());
}

bool Objects::contains(const ObjectId& id) const {
    return inMemory.contains(id) || (writer && writer->contains(id)) ||
           git_odb_exists_ext(database.get(), &id.oid, GIT_ODB_LOOKUP_NO_REFRESH) != 0;
}

ObjectId Objects::store(std::string_view content, bool compresses) {
    const auto id = ObjectId::ofBlob(content);
    if (contains(id)) return id;
    if (!isScratch) {
        (writer ? *writer : writer.emplace(packs)).add(id, content, compresses);
    } else if (content.size() < chunkBytes && (scratchBytes += content.size()) <= maxScratchBytes) {
        inMemory.emplace(id, content);
    }
    return id;
}

ObjectId Objects::add(std::string_view content) {
    const auto id = store(content, true);
    if (isScratch ? !contains(id) : writer && writer->contains(id)) inMemory.emplace(id, content);
    return id;
}

std::optional<std::pair<ObjectId, uint64_t>> Objects::addFile(int file, uint64_t maxBytes, bool compresses) {
    buffer.resize(chunkBytes);
    std::vector<ObjectId> chunks;
    uint64_t size = 0;
    for (size_t filled = chunkBytes; filled == chunkBytes; size += filled) {
        const size_t wanted = std::min<uint64_t>(chunkBytes, maxBytes - size);
        for (filled = 0; filled < wanted;) {
            const ssize_t count = os::retry([&] { return ::read(file, buffer.data() + filled, wanted - filled); });
            if (count < 0) return std::nullopt;
            if (count == 0) break;
            filled += count;
        }
        if (filled > 0 || chunks.empty()) chunks.push_back(store({buffer.data(), filled}, compresses));
    }
    if (size <= chunkBytes) return {{chunks.front(), size}};
    return {{add({reinterpret_cast<const char*>(chunks.data()), chunks.size() * sizeof(ObjectId)}), size}};
}

void Objects::commit() {
    if (!writer) return;
    writer->finish();
    writer.reset();
    inMemory.clear();
    openDatabase(); // the new pack may have taken the place of a damaged one
}

std::string Objects::read(const ObjectId& id) const {
    if (const auto found = inMemory.find(id); found != inMemory.end()) return found->second;
    GitObject object;
    if (git_odb_read(std::out_ptr(object), database.get(), &id.oid) != 0) {
        throw Error("the checkpoints in " + packs.parent_path().parent_path().string() + " are damaged (" +
                    git_error_last()->message + "). Discard them with `airlock checkpoints --clear`.");
    }
    return {static_cast<const char*>(git_odb_object_data(object.get())), git_odb_object_size(object.get())};
}

std::vector<ObjectId> Objects::chunksOf(const ObjectId& id, uint64_t size) const {
    if (size <= chunkBytes) return {id};
    const auto list = read(id);
    std::vector<ObjectId> chunks(list.size() / sizeof(ObjectId));
    std::memcpy(static_cast<void*>(chunks.data()), list.data(), chunks.size() * sizeof(ObjectId));
    return chunks;
}

} // namespace airlock::snapshot
