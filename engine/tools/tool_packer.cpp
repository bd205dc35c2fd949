#include "engine/tools/tool_packer.h"

#include "engine/base/text.h"
#include "engine/image/limits.h"

#include <archive_entry.h>
#include <ranges>

namespace airlock {
namespace {

using Kind = LayerEntry::Kind;

/// The modification time that `npm pack` gives every file.
constexpr int64_t npmTimestamp = 499162500;
/// About what an entry takes in memory besides its strings.
constexpr size_t packedEntryBytes = 200;

[[noreturn]] void refuseEntry(std::string_view name, const std::string& reason) {
    throw BadPackage("has an entry, \"" + excerpt(name) + "\", that " + reason);
}

std::string_view textOf(const char* text) {
    return text ? text : "";
}

/// A tarball's files are in one directory, usually "package", which is dropped.
std::optional<std::string> pathInPackage(std::string_view name) {
    const auto whole = pathWithin(name);
    if (!whole || ("/" + std::string(name) + "/").contains("/../")) return std::nullopt;
    if (name.starts_with("./") && !whole->starts_with("/package/") && whole != "/package") return whole;
    return whole->substr(std::min(whole->find('/', 1), whole->size()));
}

} // namespace

std::optional<std::string> pathWithin(std::string_view relative) {
    if (relative.starts_with('/') || relative.contains('\0')) return std::nullopt;
    std::string path;
    for (const auto range : std::views::split(relative, '/')) {
        const std::string_view part(range);
        if (part == "..") {
            if (path.empty()) return std::nullopt;
            path = parentOf(path);
        } else if (!part.empty() && part != ".") {
            (path += '/') += part;
        }
    }
    return path;
}

ToolPacker::ToolPacker(const Installation& installation, const std::filesystem::path& file, const ToolOptions& options)
    : limits(options.limits), writer(installation, file, options.stop, ErofsWriter::Purpose::Tool) {
    entries[""] = {};
    write("", Kind::Directory);
}

void ToolPacker::write(const std::string& path, Kind kind, uint64_t size, const std::string& target) {
    writer.add(path, {.kind = kind, .mode = 0755, .modified = npmTimestamp, .size = size, .target = target});
}

/// Makes the parents, all of which are then real directories. A later file replaces an earlier one, as in npm.
ToolPacker::Entry& ToolPacker::record(const std::string& path, Entry entry) {
    if (path.size() > ImageLimits::pathBytes || path.size() - path.rfind('/') - 1 > ImageLimits::fileNameBytes)
        refuseEntry(path, "has too long a name");
    if (const auto parent = entries.find(parentOf(path)); parent == entries.end()) {
        record(parentOf(path), {});
    } else if (parent->second.kind != Kind::Directory) {
        refuseEntry(path, "is inside a symlink or a file");
    }
    listingBytes += packedEntryBytes + path.size() + entry.target.size();
    if (listingBytes > limits.listingBytes)
        throw BadPackage("makes the list of files larger than the limit of " + formatSize(limits.listingBytes));

    const auto [place, isNew] = entries.try_emplace(path, entry);
    if (place->second.kind != entry.kind) refuseEntry(path, "appears twice, with different file types");
    if (isNew && entry.kind == Kind::Directory) write(path, Kind::Directory);
    return place->second = std::move(entry);
}

void ToolPacker::addPackage(const Package& package, const std::string& root, const std::function<std::string()>& read) {
    TarReader tar(read);
    record(root, {});
    const uint64_t before = contentBytes;
    while (archive_entry* header = tar.next()) {
        // Check the limits before reading the content. unpackedBytes() includes the tar headers.
        const uint64_t size = std::max<int64_t>(0, archive_entry_size(header));
        if (size > limits.unpackedBytes - contentBytes ||
            tar.unpackedBytes() > limits.unpackedBytes + limits.listingBytes)
            throw BadPackage("makes the tool unpack to more than the limit of " + formatSize(limits.unpackedBytes));
        contentBytes += size;
        if (package.unpackedBytes && contentBytes - before > *package.unpackedBytes) {
            throw BadPackage("unpacks to more than the " + counted(*package.unpackedBytes, "byte") +
                             " that the registry states");
        }
        take(tar, header, root);
    }
}

void ToolPacker::take(TarReader& tar, archive_entry* header, const std::string& root) {
    const auto name = textOf(archive_entry_pathname(header));
    const auto inside = pathInPackage(name);
    if (!inside) refuseEntry(name, "leads out of the package");
    if (inside->empty()) return;
    const auto path = root + *inside;

    if (const char* linked = archive_entry_hardlink(header)) {
        const auto target = pathInPackage(linked);
        const auto found = target ? entries.find(root + *target) : entries.end();
        if (!target) refuseEntry(name, "is a hard link that leads out of the package");
        if (found == entries.end() || found->second.kind != Kind::File)
            refuseEntry(name, "is a hard link to no file of the package");
        if (found->first == path) return;
        record(path, found->second);
        writer.addHardLink(path, found->first);
    } else if (archive_entry_filetype(header) == AE_IFLNK) {
        const auto written = std::string(textOf(archive_entry_symlink(header)));
        const auto target = pathWithin("." + parentOf(*inside) + "/" + written);
        if (!target || written.starts_with('/')) refuseEntry(name, "is a symlink that leads out of the package");
        if (written.size() > ImageLimits::pathBytes) refuseEntry(name, "is a symlink with too long a target");
        addSymlink(path, root + *target);
    } else if (archive_entry_filetype(header) == AE_IFDIR) {
        record(path, {});
    } else if (archive_entry_filetype(header) == AE_IFREG) {
        takeFile(tar, header, path);
    } // npm leaves devices and FIFOs out too
}

void ToolPacker::takeFile(TarReader& tar, archive_entry* header, const std::string& path) {
    auto& entry = record(path, {.kind = Kind::File});
    uint64_t left = std::max<int64_t>(0, archive_entry_size(header));
    write(path, Kind::File, left);
    ProgramScanner scanner;
    while (left > 0) {
        const auto piece = tar.read().substr(0, left);
        if (piece.empty()) refuseEntry(path, "is truncated");
        scanner.add(piece);
        writer.write(piece);
        left -= piece.size();
    }
    entry.program = scanner.finish();
    listingBytes += entry.program.interpreter.size();
}

void ToolPacker::addScript(const std::string& path, const std::string& text) {
    record(path, {.kind = Kind::File});
    write(path, Kind::File, text.size());
    writer.write(text);
}

/// The stored target has ".." only at its start, where no other symlink can change what ".." refers to.
void ToolPacker::addSymlink(const std::string& path, const std::string& target) {
    record(path, {.kind = Kind::Symlink, .target = target});
    write(path, Kind::Symlink, 0, std::filesystem::path(target).lexically_relative(parentOf(path)));
}

std::optional<PackedFile> ToolPacker::fileAt(const std::string& path) const {
    auto current = path;
    for (int hops = 0; hops <= ImageLimits::symlinkHops; ++hops) {
        auto reached = current;
        while (!entries.contains(reached)) reached = parentOf(reached);
        const auto& entry = entries.at(reached);
        if (entry.kind == Kind::File && reached == current) return PackedFile{current, entry.program};
        if (entry.kind != Kind::Symlink) break;
        current = entry.target + current.substr(reached.size());
    }
    return std::nullopt;
}

std::vector<PackedFile> ToolPacker::filesNamed(const std::string& root, const std::string& name) const {
    std::vector<PackedFile> files;
    const auto prefix = root + "/";
    const auto suffix = "/" + name;
    for (auto entry = entries.lower_bound(prefix); entry != entries.end() && entry->first.starts_with(prefix);
         ++entry) {
        if (!entry->first.ends_with(suffix)) continue;
        if (auto file = fileAt(entry->first)) files.push_back(std::move(*file));
    }
    return files;
}

} // namespace airlock
