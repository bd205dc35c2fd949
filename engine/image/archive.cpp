#include "engine/image/archive.h"

#include "engine/base/json.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"
#include "engine/image/tar_reader.h"

#include <archive_entry.h>
#include <fcntl.h>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;
constexpr size_t pieceBytes = 1 << 20;

std::string normal(const fs::path& name) {
    return ("/" / name).lexically_normal();
}

} // namespace

std::optional<std::string> archivePathIn(std::string_view name) {
    if (!name.starts_with("oci-archive:") && !name.starts_with("docker-archive:")) return std::nullopt;
    return std::string(name.substr(name.find(':') + 1));
}

BlobReader readerOf(const fs::path& path) {
    return [path, file = std::make_shared<kj::AutoCloseFd>(openFile(path, O_RDONLY))] {
        std::string piece(pieceBytes, '\0');
        const ssize_t count = os::retry([&] { return read(*file, piece.data(), piece.size()); });
        if (count < 0) throwSystemError("cannot read " + path.string());
        piece.resize(count);
        return piece;
    };
}

ImageArchive::ImageArchive(const BlobReader& read, const ImageCache& cache, const PullOptions& options)
    : staging(cache.stage()) {
    TarReader tar(read);
    uint64_t total = 0;
    for (size_t number = 0; archive_entry* header = tar.next(); ++number) {
        const char* rawName = archive_entry_pathname(header);
        const auto name = normal(rawName ? rawName : "");
        total += archive_entry_size(header);
        if (number >= ImageLimits::archiveMembers || name.size() > ImageLimits::pathBytes ||
            total > options.limits.archiveBytes) {
            throw Error("the archive exceeds the limit of " + std::to_string(ImageLimits::archiveMembers) +
                        " files or " + formatSize(options.limits.archiveBytes));
        }
        if (const char* target = archive_entry_symlink(header))
            links[name] = normal(fs::path(name).parent_path() / target);
        if (const char* target = archive_entry_hardlink(header)) links[name] = normal(target);
        if (archive_entry_filetype(header) != AE_IFREG || links.contains(name)) continue;

        const auto path = staging.path() / std::to_string(number);
        const auto file = openFile(path, O_WRONLY | O_CREAT | O_EXCL);
        Hasher hasher("sha256:");
        uint64_t size = 0;
        for (std::string_view piece; !(piece = tar.read()).empty(); size += piece.size()) {
            if (options.stop.stop_requested()) throw Cancelled();
            hasher.add(piece);
            writeAll(file, piece, path.native());
        }
        members[name] = {hasher.finish(), size};
        files[members[name].digest] = path;
    }
}

const BlobDescriptor& ImageArchive::member(const std::string& name) const {
    const auto link = links.find(normal(name));
    const auto found = members.find(link == links.end() ? normal(name) : link->second);
    if (found == members.end())
        throw Error("the archive lacks " + printable(name.substr(0, 200)) + ". Save the image again.");
    return found->second;
}

std::string ImageArchive::document(const std::string& digest) const {
    const auto found = files.find(digest);
    if (found == files.end()) throw Error("the archive lacks the blob " + digest + ". Save the image again.");
    return readFile(found->second, ImageLimits::documentBytes).value_or("");
}

Manifest ImageArchive::manifest() const {
    if (!members.contains("/manifest.json")) {
        return Manifest::resolve(document(member("index.json").digest),
                                 [this](const std::string& digest) { return document(digest); });
    }
    const auto images =
        QJsonDocument::fromJson(QByteArray::fromStdString(document(member("manifest.json").digest))).array();
    if (images.size() != 1) {
        throw Error("the archive contains " + counted(images.size(), "image") + ". Save exactly one.");
    }
    Manifest manifest{.config = member(stringIn(images[0]["Config"]))};
    for (const auto& layer : stringsIn(images[0]["Layers"])) manifest.layers.push_back(member(layer));
    manifest.checkLayerCount();
    return manifest;
}

BlobReader ImageArchive::open(const std::string& digest, const PullOptions&) {
    const auto found = files.find(digest);
    if (found == files.end())
        throw Error("the archive lacks the blob " + digest + ", or it is damaged. Save the image again.");
    return readerOf(found->second);
}

} // namespace airlock
