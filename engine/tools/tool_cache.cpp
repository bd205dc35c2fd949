#include "engine/tools/tool_cache.h"

#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/erofs.h"

#include <algorithm>
#include <fcntl.h>
#include <map>
#include <set>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// Change this directory whenever the layout or the packing format changes.
constexpr const char* toolLayout = "tools/erofs-v1";
constexpr int toolRecordVersion = 1;
constexpr std::chrono::milliseconds turnCheckInterval{100};

std::string noteIn(const fs::path& file) {
    return readFile(file, ToolLimits::settingsBytes).value_or("");
}

} // namespace

std::string ToolRecord::key() const {
    return hexOf(digestOf(registry + "\n" + package + "\n" + requested + "\n" + platform.name()));
}

ToolCache::ToolCache(const fs::path& cacheDirectory) : root(cacheDirectory / toolLayout) {}

fs::path ToolCache::directory(const char* name) const {
    makeDirectories(root, 0700); // packages may be private
    makeDirectories(root / name);
    return root / name;
}

fs::path ToolCache::fileOf(const std::string& fileId) const {
    return root / "files" / (fileId + ".erofs");
}

fs::path ToolCache::recordFile(const std::string& key) const {
    return root / "requests" / (key + ".json");
}

std::optional<ToolRecord> ToolCache::find(const std::string& key) const {
    const auto json = jsonObjectIn(noteIn(recordFile(key)));
    const ToolRecord record{
        {.names = stringsIn(json["names"]),
         .package = stringIn(json["package"]),
         .requested = stringIn(json["requested"]),
         .version = stringIn(json["resolved"]),
         .checked = std::chrono::sys_seconds(std::chrono::seconds(json["checked_at"].toInteger())),
         .registry = stringIn(json["registry"]),
         .platform = {stringIn(json["cpu"]), json["libc"] == "musl" ? Libc::Musl : Libc::Glibc, json["avx2"].toBool()}},
        stringIn(json["file"])};
    const bool isValid = json["version"] == toolRecordVersion && isDigest("sha256:" + record.fileId) &&
                         !record.names.empty() && record.key() == key;
    return isValid ? std::optional(record) : std::nullopt;
}

void ToolCache::save(const ToolRecord& record) const {
    directory("requests");
    writeFileAtomically(recordFile(record.key()),
                        jsonText({{"version", toolRecordVersion},
                                  {"names", arrayOf(record.names)},
                                  {"package", qt(record.package)},
                                  {"requested", qt(record.requested)},
                                  {"resolved", qt(record.version)},
                                  {"checked_at", qint64{record.checked.time_since_epoch().count()}},
                                  {"registry", qt(record.registry)},
                                  {"cpu", qt(record.platform.cpu)},
                                  {"libc", record.platform.libcName()},
                                  {"avx2", record.platform.hasAvx2},
                                  {"file", qt(record.fileId)}}));
}

std::vector<ToolRecord> ToolCache::records() const {
    std::vector<ToolRecord> found;
    for (const auto& file : childrenOf(root / "requests")) {
        if (auto record = find(file.stem())) found.push_back(std::move(*record));
    }
    return found;
}

std::vector<ToolCache::Owner> ToolCache::owners() const {
    std::vector<Owner> found;
    for (const auto& file : childrenOf(root / "owners")) {
        if (file.has_extension()) continue; // it is being written
        const auto note = noteIn(file);
        const auto end = note.find('\n');
        auto& owner = found.emplace_back(file, note.substr(end + 1), note.substr(0, end));
        std::error_code unreadable; // an inaccessible directory may still exist
        owner.exists = fs::exists(owner.directory, unreadable) || unreadable;
    }
    return found;
}

std::vector<ToolRecord> ToolCache::list() const {
    auto found = records();
    std::erase_if(found, [&](const ToolRecord& record) { return !isWholeErofs(fileOf(record.fileId)); });
    const auto allOwners = owners();
    for (auto& record : found) {
        std::error_code gone;
        record.bytes = fs::file_size(fileOf(record.fileId), gone);
        for (const auto& owner : allOwners) {
            if (owner.exists && owner.keys.contains(record.key()))
                record.users.push_back(owner.directory.parent_path().parent_path());
        }
        std::ranges::sort(record.users);
    }
    std::ranges::sort(found, {}, [](const ToolRecord& record) {
        return std::tuple(record.names, record.package, record.requested, record.platform.name());
    });
    return found;
}

bool ToolCache::keep(const std::string& fileId) {
    kept.push_back(FileLock::acquire(directory("locks") / fileId, FileLock::Kind::Shared));
    return isWholeErofs(fileOf(fileId));
}

void ToolCache::provide(const std::string& fileId, const std::stop_token& stop,
                        const std::function<void(const fs::path&)>& write) {
    if (keep(fileId)) return;
    const auto parent = directory("staging");
    Staging::sweep(parent);
    const auto turnFile = Staging::lockOf(parent / fileId);
    std::optional<FileLock> turn;
    while (!(turn = FileLock::acquireWithin(turnFile, turnCheckInterval))) {
        if (stop.stop_requested()) throw Cancelled();
    }
    KJ_DEFER(unlink(turnFile.c_str()));
    if (isWholeErofs(fileOf(fileId))) return; // another start was faster

    const Staging staging(parent);
    const auto draft = staging.path() / "tool.erofs";
    write(draft);
    fs::permissions(draft, static_cast<fs::perms>(0644));
    flushToDisk(draft);
    const auto files = directory("files");
    fs::rename(draft, fileOf(fileId));
    flushToDisk(files);
}

const fs::path& ToolCache::makeDirectory() {
    const auto parent = directory("staging");
    Staging::sweep(parent);
    return directories.emplace_back(parent).path();
}

void ToolCache::retain(const std::vector<std::string>& keys, const fs::path& owner) const {
    // Not JSON, since a path need not be UTF-8.
    const auto path = fs::weakly_canonical(fs::absolute(owner)).string();
    const auto file = root / "owners" / hexOf(digestOf(path));
    std::string note;
    for (const auto& key : keys) note += (note.empty() ? "" : " ") + key;
    note += "\n" + path;
    if (keys.empty()) {
        unlink(file.c_str());
    } else if (noteIn(file) != note) {
        writeFileAtomically(directory("owners") / file.filename(), note);
    }
}

uint64_t ToolCache::sweep() const {
    // Lock before reading owners: a process that retains a tool holds its lock until the owner file is written.
    std::set<std::string> fileIds;
    for (const auto& file : childrenOf(root / "files")) fileIds.insert(file.stem());
    for (const auto& file : childrenOf(root / "locks")) fileIds.insert(file.filename());
    for (const auto& record : records()) fileIds.insert(record.fileId);
    std::map<std::string, FileLock> idle;
    for (const auto& fileId : fileIds) {
        if (auto lock = FileLock::tryAcquire(directory("locks") / fileId)) idle.emplace(fileId, std::move(*lock));
    }

    std::string ownedKeys;
    for (const auto& owner : owners()) {
        if (owner.exists) ownedKeys += owner.keys + " ";
        if (!owner.exists) unlink(owner.note.c_str());
    }
    std::set<std::string> owned;
    for (const auto& record : records()) {
        if (ownedKeys.contains(record.key())) {
            owned.insert(record.fileId);
        } else if (idle.contains(record.fileId)) {
            unlink(recordFile(record.key()).c_str());
        }
    }

    uint64_t freed = Staging::sweep(root / "staging");
    for (const auto& [fileId, lock] : idle) {
        if (owned.contains(fileId)) continue;
        freed += removeTree(fileOf(fileId));
        unlink((root / "locks" / fileId).c_str());
    }
    return freed;
}

} // namespace airlock
