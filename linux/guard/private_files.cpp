#include "linux/guard/private_files.h"

#include "linux/guard/refusal.h"

#include <algorithm>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
#include <utility>

namespace airlock::guard {
namespace {

constexpr size_t maxPrivateFiles = 500;
constexpr size_t maxPrivateBytes = 64 << 20;
constexpr size_t maxViews = 64;
/// Applies to the views in use, and separately to the files that are no longer in use.
constexpr size_t maxViewBytes = 256 << 20;
constexpr size_t maxOldFiles = 200;
constexpr size_t maxKnownInodes = 10'000;

} // namespace

PrivateFile::PrivateFile(std::string_view content, mode_t mode) : memory(memfd_create("airlock-private", MFD_CLOEXEC)) {
    if (memory.get() < 0) throw Refusal(errno);
    writeWhole(memory, content);
    fchmod(memory, (mode & 0777) | S_IRUSR);
}

kj::AutoCloseFd PrivateFile::openForReading() const {
    kj::AutoCloseFd copy(open(("/proc/self/fd/" + std::to_string(memory.get())).c_str(), O_RDONLY | O_CLOEXEC));
    if (copy.get() < 0) throw Refusal(errno);
    return copy;
}

struct stat PrivateFile::status() const {
    struct stat result{};
    fstat(memory, &result);
    return result;
}

void Draft::checkPartial(const std::function<void(std::string&)>& change, size_t size) {
    const bool hadFailed = std::exchange(hasFailed, true);
    if (size > PrivateFile::maxBytes) throw Refusal(EFBIG, path, "it is protected, and larger than 4 MB");
    if (check) {
        auto content = file->content();
        change(content);
        check(content, false);
    }
    hasFailed = hadFailed;
}

void Draft::write(std::optional<size_t> offset, std::string_view data) {
    const size_t at = std::min(offset.value_or(file->status().st_size), PrivateFile::maxBytes + 1);
    const auto change = [&](std::string& content) {
        content.resize(std::max(content.size(), at + data.size()));
        content.replace(at, data.size(), data);
    };
    checkPartial(change, at + data.size());
    writeWhole(file->descriptor(), data, static_cast<off_t>(at));
}

void Draft::resize(size_t size) {
    checkPartial([&](std::string& content) { content.resize(size); }, size);
    if (ftruncate(file->descriptor(), static_cast<off_t>(size)) != 0) throw Refusal(errno);
}

void Draft::flush() const {
    if (check && !hasFailed) check(file->content(), true);
}

void Draft::release() const {
    std::optional<std::string> content;
    try {
        flush();
        if (!hasFailed) content = file->content();
    } catch (const Refusal&) {
        if (finish) finish(std::nullopt);
        throw;
    }
    if (finish) finish(content);
}

void PrivateFiles::emptyOldFiles() {
    size_t count = 0;
    size_t bytes = 0;
    made.remove_if([&](const auto& file) {
        if (file.use_count() > 1) return false;
        bytes += file->status().st_size;
        return (++count > maxOldFiles || bytes > maxViewBytes) && ftruncate(file->descriptor(), 0) == 0;
    });
}

std::shared_ptr<PrivateFile> PrivateFiles::make(const std::string& path, std::string_view content, mode_t mode) {
    emptyOldFiles();
    auto file = made.emplace_front(std::make_shared<PrivateFile>(content, mode));
    if (paths.size() >= maxKnownInodes) paths.erase(paths.begin()); // the lowest inode number is the oldest
    rename(*file, path);
    return file;
}

std::optional<std::string> PrivateFiles::pathOf(ino_t inode) const {
    const auto found = paths.find(inode);
    return found == paths.end() ? std::nullopt : std::optional(found->second);
}

PrivateFiles::Entry* PrivateFiles::find(const std::string& path) {
    const auto found = entries.find(path);
    if (found == entries.end()) return nullptr;
    // The guest keeps its private lock file while the host's git takes and releases the real one.
    if (path.ends_with(".lock") || found->second.hostVersion == tree.version(path)) return &found->second;
    entries.erase(found);
    return nullptr;
}

PrivateFiles::Entry& PrivateFiles::place(const std::string& path, std::shared_ptr<PrivateFile> file) {
    // Git's own files have a quota of their own, so that a large checkout leaves git working.
    const auto isGits = [](const std::string& name) {
        return nameOf(name).starts_with("config") || nameOf(name) == ".git";
    };
    size_t count = 0;
    size_t bytes = 0;
    for (const auto& [other, entry] : entries) {
        if (isGits(other) != isGits(path)) continue;
        ++count;
        bytes += entry.file ? entry.file->status().st_size : 0;
    }
    if ((count >= maxPrivateFiles || bytes > maxPrivateBytes) && !entries.contains(path))
        throw Refusal(EROFS, path,
                      "it is protected, and the sandbox already has its own version of 500 files or 64 MB");
    return entries[path] = {std::move(file), tree.version(path)};
}

void PrivateFiles::dropWhere(const std::function<bool(const std::string&)>& isDone) {
    std::erase_if(entries, [&](const auto& entry) { return isDone(entry.first); });
}

bool PrivateFiles::hasEntriesBelow(const std::string& directory) const {
    const auto next = entries.lower_bound(directory + '/');
    return next != entries.end() && next->first.starts_with(directory + '/');
}

void PrivateFiles::dropBelow(const std::string& directory) {
    entries.erase(entries.lower_bound(directory + '/'), entries.lower_bound(directory + static_cast<char>('/' + 1)));
}

bool PrivateFiles::hasRemovalsIn(const std::string& directory) const {
    return std::ranges::any_of(
        entries, [&](const auto& entry) { return !entry.second.file && parentOf(entry.first) == directory; });
}

void PrivateFiles::visitRemovals(const std::function<bool(const std::string&, Entry&)>& visit) {
    for (auto next = entries.begin(); next != entries.end();) {
        const auto entry = next++;
        if (!entry->second.file && visit(entry->first, entry->second)) restored.push_back(entries.extract(entry).key());
    }
}

std::shared_ptr<PrivateFile> PrivateFiles::view(const std::string& path, const std::string& version,
                                                const std::function<std::shared_ptr<PrivateFile>()>& compute) {
    if (const auto known = views.find(path); known != views.end() && known->second.first == version)
        return known->second.second;
    size_t bytes = 0;
    for (const auto& [other, known] : views) bytes += known.second ? known.second->status().st_size : 0;
    if (views.size() >= maxViews || bytes > maxViewBytes) views.clear();
    return (views[path] = {version, compute()}).second;
}

} // namespace airlock::guard
