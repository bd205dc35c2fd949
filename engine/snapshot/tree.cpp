#include "engine/snapshot/tree.h"

#include "engine/base/directory.h"
#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/workspace/write_journal.h"

#include <algorithm>
#include <bit>
#include <ranges>

namespace airlock::snapshot {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(ObjectId) == GIT_OID_SHA1_SIZE);

/// An entry is these fields, then its name and a NUL.
void visitStoredFields(auto& entry, auto visit) {
    visit(entry.kind);
    visit(entry.omission);
    visit(entry.mode);
    visit(entry.size);
    visit(entry.inode);
    visit(entry.modified);
    visit(entry.changed);
    visit(entry.id.oid);
}

Listing parseListing(std::string_view bytes) {
    Listing listing;
    while (!bytes.empty()) {
        auto& entry = listing.emplace_back();
        visitStoredFields(entry, [&](auto& field) {
            bytes.remove_prefix(bytes.copy(reinterpret_cast<char*>(&field), sizeof field));
        });
        const size_t end = bytes.find('\0');
        entry.name = bytes.substr(0, end);
        if (end == bytes.npos || entry.kind >= Entry::Kind::Unknown || entry.omission > Omission::TooDeep ||
            entry.name.empty() || entry.name == "." || entry.name == ".." || entry.name.contains('/'))
            throw Error("a checkpoint is damaged. Discard the checkpoints with `airlock checkpoints --clear`.");
        bytes.remove_prefix(end + 1);
    }
    return listing;
}

Entry missingFrom(const Entry& directory) {
    const bool isPartial = directory.is(Entry::Kind::Directory) && directory.omission != Omission::None;
    return {.kind = isPartial || directory.is(Entry::Kind::Unknown) ? Entry::Kind::Unknown : Entry::Kind::Absent};
}

} // namespace

std::string reasonFor(Omission omission) {
    constexpr std::array reasons{"",
                                 "it is larger than checkpoints.max_file_size",
                                 "it is a large ignored directory",
                                 "the project is too large for checkpoints.max_size",
                                 "it cannot be read",
                                 "the project has too many files",
                                 "it is nested too deeply"};
    return reasons.at(std::to_underlying(omission));
}

bool Entry::isSameAs(const Entry& other) const {
    if (kind != other.kind || mode != other.mode) return false;
    if (lacksContent() || other.lacksContent()) return stamp() == other.stamp() && changed == other.changed;
    return kind == Kind::Directory || id == other.id;
}

uint64_t Entry::stamp() const {
    return !exists()                 ? journal::absentStamp
           : kind == Kind::Directory ? journal::directoryStamp
                                     : journal::stampOf(inode, size, modified, mode);
}

Entry Entry::of(std::string name, const struct stat& status) {
    const auto type = status.st_mode & S_IFMT;
    Entry entry{.name = std::move(name),
                .kind = type == S_IFREG   ? Kind::File
                        : type == S_IFDIR ? Kind::Directory
                        : type == S_IFLNK ? Kind::Symlink
                        : type == S_IFIFO ? Kind::Fifo
                                          : Kind::Socket,
                .mode = static_cast<uint16_t>(status.st_mode & 07777)};
    if (entry.is(Kind::Directory)) return entry; // no times, which would change every listing above it
    entry.size = status.st_size;
    entry.inode = status.st_ino;
    entry.modified = os::modifiedAt(status);
    entry.changed = os::changedAt(status);
    return entry;
}

bool isGitData(std::string_view path) {
    return path.substr(0, path.find('/')) == outerRepositoryName ||
           std::ranges::any_of(std::views::split(path, '/'),
                               [](auto name) { return std::string_view(name) == ".git"; });
}

ObjectId Trees::add(const Listing& listing) {
    std::string bytes;
    for (const auto& entry : listing) {
        visitStoredFields(
            entry, [&](const auto& field) { bytes.append(reinterpret_cast<const char*>(&field), sizeof field); });
        bytes.append(entry.name).push_back('\0');
    }
    return objects.add(bytes);
}

const Listing& Trees::list(const Entry& directory) {
    static const Listing none;
    if (!directory.is(Entry::Kind::Directory)) return none;
    const auto known = listings.find(directory.id);
    if (known != listings.end()) return known->second;
    return listings[directory.id] = parseListing(objects.read(directory.id));
}

Entry Trees::child(const Entry& directory, std::string_view name) {
    const auto& listing = list(directory);
    const auto found = std::ranges::lower_bound(listing, name, {}, &Entry::name);
    return found != listing.end() && found->name == name ? *found : missingFrom(directory);
}

Entry Trees::find(Entry directory, std::string_view path) {
    for (const auto name : std::views::split(path, '/')) directory = child(directory, std::string_view(name));
    return directory;
}

std::optional<std::string> Trees::content(const Entry& entry) const {
    const bool hasOne = (entry.is(Entry::Kind::File) && !entry.lacksContent()) || entry.is(Entry::Kind::Symlink);
    if (!hasOne || entry.size > chunkBytes || !objects.contains(entry.id)) return std::nullopt;
    return objects.read(entry.id);
}

void Trees::compare(const Entry& before, const Entry& after, const Visit& visit, const std::string& path) {
    if (before.is(Entry::Kind::Unknown) || after.is(Entry::Kind::Unknown)) return;
    if (!before.isSameAs(after)) visit(path, before, after);
    if (before.kind == after.kind && before.id == after.id) return;
    const auto& left = list(before);
    const auto& right = list(after);
    for (auto one = left.begin(), other = right.begin(); one != left.end() || other != right.end();) {
        const int order = one == left.end() ? 1 : other == right.end() ? -1 : one->name.compare(other->name);
        // A repository outside counts only if both have the same one.
        const bool isOtherRepository = path.empty() && (order <= 0 ? one : other)->name == outerRepositoryName &&
                                       (order != 0 || one->inode != other->inode);
        if (!isOtherRepository && (order != 0 || one->id != other->id || !one->isSameAs(*other))) {
            compare(order <= 0 ? *one : missingFrom(before), order >= 0 ? *other : missingFrom(after), visit,
                    childPath(path, order <= 0 ? one->name : other->name));
        }
        if (order <= 0) ++one;
        if (order >= 0) ++other;
    }
}

void Trees::walk(const Entry& directory, const std::function<bool(const std::string&, const Entry&)>& visit,
                 const std::string& path) {
    for (const auto& entry : list(directory)) {
        const auto inner = childPath(path, entry.name);
        if (entry.exists() && visit(inner, entry)) walk(entry, visit, inner);
    }
}

} // namespace airlock::snapshot
