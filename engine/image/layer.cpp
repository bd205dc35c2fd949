#include "engine/image/layer.h"

#include "engine/base/text.h"

#include <archive.h>
#include <archive_entry.h>
#include <ranges>
#include <set>
#include <utility>

namespace airlock {
namespace {

using Kind = LayerEntry::Kind;

constexpr std::string_view whiteoutPrefix = ".wh.";
constexpr std::string_view opaqueMarker = ".wh..wh..opq";
constexpr size_t shownPathBytes = 200;
/// About what an entry takes in memory besides its strings.
constexpr size_t entryOverheadBytes = 200;

[[noreturn]] void refuse(std::string_view path, const std::string& error) {
    throw BadLayer("the entry \"" + printable(path.substr(0, shownPathBytes)) + "\" " + error);
}

/// Normalises a path to the form that Listing uses.
std::string cleanPath(const char* raw) {
    const std::string_view name = raw ? raw : "";
    if (name.size() > ImageLimits::pathBytes) refuse(name, "has too long a path");
    std::string path;
    for (const auto range : std::views::split(name, '/')) {
        const std::string_view part(range);
        if (part == "..") {
            if (path.empty()) refuse(name, "leads out of the image's root");
            path = parentOf(path);
        } else if (!part.empty() && part != ".") {
            const size_t marker = part.starts_with(whiteoutPrefix) ? whiteoutPrefix.size() : 0;
            if (part.size() - marker > ImageLimits::fileNameBytes) refuse(name, "has too long a name");
            (path += '/') += part;
        }
    }
    return path;
}

LayerEntry metadataOf(const std::string& path, archive_entry* header) {
    const auto uid = archive_entry_uid(header);
    const auto gid = archive_entry_gid(header);
    if (!std::in_range<uint32_t>(uid) || !std::in_range<uint32_t>(gid)) refuse(path, "has an impossible owner");
    LayerEntry entry{.mode = archive_entry_perm(header) & 07777U,
                     .uid = static_cast<uint32_t>(uid),
                     .gid = static_cast<uint32_t>(gid),
                     .modified = std::max<int64_t>(0, archive_entry_mtime(header))};
    const char* name = nullptr;
    const void* value = nullptr;
    size_t size = 0;
    archive_entry_xattr_reset(header);
    while (archive_entry_xattr_next(header, &name, &value, &size) == ARCHIVE_OK) {
        // trusted.* would control overlayfs, and other systems' attributes have no place in EROFS.
        const std::string_view key = name;
        if (key.starts_with("user.") || key == "security.capability" || key.starts_with("system.posix_acl_")) {
            entry.attributes[name].assign(static_cast<const char*>(value), size);
        }
    }
    return entry;
}

class Packer {
public:
    Packer(const std::function<std::string()>& read, ErofsWriter& writer, const ImageLimits& limits)
        : tar(read), writer(writer), limits(limits) {}

    Listing run() {
        listing[""] = {};
        writer.add("", {});
        while (archive_entry* header = tar.next()) {
            take(header);
            // The second measure counts the holes of sparse files, the first everything else.
            if (std::max(tar.unpackedBytes(), contentBytes) > limits.layerBytes) refuseSize();
        }
        addWhiteouts();
        return std::move(listing);
    }

private:
    [[noreturn]] void refuseSize() const {
        throw OversizedLayer("it unpacks to more than the limit of " + formatSize(limits.layerBytes));
    }

    void account(const std::string& path, const LayerEntry& entry) {
        listingBytes += entryOverheadBytes + path.size() + entry.target.size();
        for (const auto& [name, value] : entry.attributes) {
            listingBytes += entryOverheadBytes + name.size() + value.size();
        }
        if (listingBytes > limits.listingBytes) {
            throw OversizedLayer("its list of files is larger than the limit of " + formatSize(limits.listingBytes));
        }
    }

    /// mkfs.erofs would make missing parents itself, with an owner and mode that depend on who runs it.
    LayerEntry& directoryAt(const std::string& path) {
        for (size_t end = 0; !listing.contains(path);) {
            end = path.find('/', end + 1);
            const auto parent = path.substr(0, end);
            const auto [place, isNew] = listing.try_emplace(parent);
            if (!place->second.isDirectory()) refuse(parent, "has children, but is not a directory");
            if (!isNew) continue;
            account(parent, {});
            writer.add(parent, {});
        }
        auto& entry = listing.at(path);
        if (!entry.isDirectory()) refuse(path, "has children, but is not a directory");
        return entry;
    }

    void record(const std::string& path, LayerEntry entry) {
        account(path, entry);
        if (const auto old = listing.find(path); old != listing.end()) {
            entry.opaque = entry.isDirectory() && (old->second.opaque || !old->second.isDirectory());
        }
        if (!entry.isDirectory()) eraseBelow(listing, path);
        listing[path] = std::move(entry);
    }

    void take(archive_entry* header) {
        auto path = cleanPath(archive_entry_pathname(header));
        const auto type = archive_entry_filetype(header);
        if (path.empty() && type != AE_IFDIR) refuse("/", "is not a directory");
        const auto parent = parentOf(path);
        const auto name = path.substr(path.rfind('/') + 1);
        if (parent.contains("/.wh.")) return skip(header); // the bookkeeping of AUFS
        auto& folder = directoryAt(parent);

        if (name == opaqueMarker) {
            folder.opaque = true;
        } else if (name.starts_with(whiteoutPrefix)) {
            const auto hidden = name.substr(whiteoutPrefix.size());
            if (hidden.empty() || hidden == "." || hidden == "..") refuse(path, "is a whiteout of no file");
            if (!hidden.starts_with(whiteoutPrefix)) hide(parent + "/" + hidden);
        } else if (type == AE_IFCHR && archive_entry_rdev(header) == 0) {
            hide(path); // overlayfs treats this device as a whiteout
        } else if (const char* target = archive_entry_hardlink(header)) {
            takeHardLink(path, cleanPath(target));
        } else {
            return takeNode(path, header);
        }
        skip(header);
    }

    /// libarchive would unpack the content of a skipped entry, however large.
    void skip(archive_entry* header) { countContent(archive_entry_size(header)); }

    void countContent(uint64_t size) {
        if (size > limits.layerBytes - contentBytes) refuseSize();
        contentBytes += size;
    }

    void hide(const std::string& path) {
        account(path, {});
        whiteouts.insert(path);
    }

    void takeHardLink(const std::string& path, const std::string& target) {
        if (path == target) return;
        const auto found = listing.find(target);
        if (found == listing.end()) return record(path, {.kind = Kind::OuterLink, .target = target});
        if (found->second.isDirectory()) refuse(path, "is a hard link to a directory");
        if (target.starts_with(path + "/")) refuse(path, "is a hard link to a file that it replaces");
        if (found->second.kind != Kind::OuterLink) writer.addHardLink(path, target);
        record(path, found->second);
    }

    void takeNode(const std::string& path, archive_entry* header) {
        auto entry = metadataOf(path, header);
        const auto type = archive_entry_filetype(header);
        if (type == AE_IFREG) {
            entry.kind = Kind::File;
            entry.size = archive_entry_size(header);
        } else if (type == AE_IFLNK) {
            entry.kind = Kind::Symlink;
            const char* target = archive_entry_symlink(header);
            entry.target = target ? target : "";
            if (entry.target.empty() || entry.target.size() > ImageLimits::pathBytes) {
                refuse(path, "is a symlink with an empty or overlong target");
            }
        } else {
            entry.kind = type == AE_IFDIR ? Kind::Directory : Kind::Special;
        }
        countContent(archive_entry_size(header));
        record(path, entry);
        if (entry.kind == Kind::Special) return writer.addSpecial(path, entry, type, archive_entry_rdev(header));
        writer.add(path, entry);
        for (uint64_t left = entry.size; left > 0;) {
            const auto piece = tar.read().substr(0, left);
            if (piece.empty()) refuse(path, "is truncated");
            writer.write(piece);
            left -= piece.size();
        }
    }

    /// Last, since a whiteout hides only what lower layers have, regardless of its position in the tar.
    void addWhiteouts() {
        for (const auto& path : whiteouts) {
            const auto parent = listing.find(parentOf(path));
            if (parent == listing.end() || !parent->second.isDirectory()) continue;
            const auto [place, isNew] = listing.try_emplace(path, LayerEntry{.kind = Kind::Whiteout});
            place->second.opaque = place->second.isDirectory();
            if (isNew)
                writer.add(parent->first + "/.wh." + path.substr(parent->first.size() + 1), {.kind = Kind::File});
        }
        for (const auto& [path, entry] : listing) {
            if (entry.opaque && !path.empty()) writer.add(path + "/" + std::string(opaqueMarker), {.kind = Kind::File});
        }
    }

    TarReader tar;
    ErofsWriter& writer;
    const ImageLimits& limits;

    Listing listing;
    std::set<std::string> whiteouts;
    uint64_t contentBytes = 0;
    uint64_t listingBytes = 0;
};

} // namespace

Listing packLayer(const std::function<std::string()>& read, const std::filesystem::path& file,
                  const Installation& installation, const PullOptions& options) {
    ErofsWriter writer(installation, file, options.stop);
    auto listing = Packer(read, writer, options.limits).run();
    writer.finish();
    return listing;
}

} // namespace airlock
