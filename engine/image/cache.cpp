#include "engine/image/cache.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/erofs.h"
#include "engine/image/image_record.h"
#include "engine/image/limits.h"

#include <algorithm>
#include <map>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// Change this directory whenever the layout or the packing format changes.
constexpr const char* layoutDirectory = "oci/erofs-v1";

std::string contentOf(const fs::path& note) {
    return readFile(note, ImageLimits::documentBytes).value_or("");
}

/// writeFileAtomically() makes its temporary file beside the target, with an extension.
bool isNote(const fs::path& path) {
    return !path.has_extension();
}

} // namespace

ImageCache::ImageCache(const fs::path& cacheDirectory) : root(cacheDirectory / layoutDirectory) {}

fs::path ImageCache::folder(const char* name) const {
    makeDirectories(root, 0700); // images may be private
    makeDirectories(root / name);
    return root / name;
}

std::optional<Image> ImageCache::find(const std::string& id) {
    const auto directory = root / "images" / hexOf(id);
    if (!isDigest(id) || !fs::exists(directory)) return std::nullopt;
    auto lock = FileLock::acquire(folder("locks") / hexOf(id), FileLock::Kind::Shared);
    auto image = readImageRecord(directory);
    if (image) kept.push_back(std::move(lock));
    return image;
}

std::optional<ImageCache::Tag> ImageCache::findTag(const std::string& name) const {
    const auto note = jsonObjectIn(contentOf(root / "tags" / hexOf(digestOf(name))));
    if (note.isEmpty()) return std::nullopt;
    return Tag{stringIn(note["manifest"]), stringIn(note["image"]), note["silent_at"].toInteger()};
}

void ImageCache::setTag(const std::string& name, const Tag& tag) const {
    writeFileAtomically(folder("tags") / hexOf(digestOf(name)), jsonText({{"name", name.c_str()},
                                                                          {"manifest", tag.manifestDigest.c_str()},
                                                                          {"image", tag.imageId.c_str()},
                                                                          {"silent_at", qint64{tag.silentAt}}}));
}

Staging ImageCache::stage() const {
    Staging::sweep(root / "staging");
    return Staging(folder("staging"));
}

bool ImageCache::borrow(const fs::path& file) const {
    const auto shared = root / "layers" / file.filename();
    if (file.extension() == ".erofs" && !isWholeErofs(shared)) unlink(shared.c_str());
    return link(shared.c_str(), file.c_str()) == 0;
}

std::optional<FileLock> ImageCache::tryTakeTurn(const std::string& digest) const {
    return FileLock::tryAcquire(Staging::lockOf(folder("staging") / hexOf(digest)));
}

void ImageCache::endTurn(const std::string& digest) const {
    unlink(Staging::lockOf(root / "staging" / hexOf(digest)).c_str());
}

void ImageCache::share(const fs::path& file) const {
    flushToDisk(file);
    const auto shared = folder("layers") / file.filename();
    // On a file system without hard links, each image simply keeps its own copy.
    if (link(file.c_str(), shared.c_str()) == 0 || errno != EEXIST) return;
    const fs::path twin = file.string() + ".twin"; // another pull was faster
    if (link(shared.c_str(), twin.c_str()) == 0) fs::rename(twin, file);
}

Image ImageCache::commit(const Image& staged) {
    for (const auto& layer : staged.layers) flushToDisk(staged.directory / layer);
    writeImageRecord(staged);

    kept.push_back(FileLock::acquire(folder("locks") / hexOf(staged.id), FileLock::Kind::Shared));
    const auto directory = folder("images") / hexOf(staged.id);
    const auto turn = FileLock::acquire(root / "commit.lock");
    if (auto image = readImageRecord(directory)) return *image; // another pull was faster
    if (fs::exists(directory)) discard(directory);              // someone removed a part of it
    fs::rename(staged.directory, directory);
    flushToDisk(directory.parent_path());
    auto image = staged;
    image.directory = directory;
    return image;
}

void ImageCache::retain(const std::string& id, const fs::path& owner) const {
    // Not JSON, since a path need not be UTF-8.
    const auto path = fs::weakly_canonical(fs::absolute(owner)).string();
    const auto name = hexOf(digestOf(path));
    const auto note = hexOf(id) + "\n" + path;
    if (!fs::exists(root / "images" / hexOf(id))) {
        unlink((root / "owners" / name).c_str()); // the built-in image is never swept
    } else if (contentOf(root / "owners" / name) != note) {
        writeFileAtomically(folder("owners") / name, note);
    }
}

uint64_t ImageCache::discard(const fs::path& directory) const {
    const Staging bin(folder("staging")); // a rename makes the removal atomic
    fs::rename(directory, bin.path() / "image");
    return removeTree(bin.path());
}

uint64_t ImageCache::sweepImages() const {
    // Lock before reading owners: a process that retains an image holds its lock until the owner file is written.
    std::map<std::string, FileLock> idle;
    for (const auto& directory : childrenOf(root / "images")) {
        if (auto lock = FileLock::tryAcquire(folder("locks") / directory.filename())) {
            idle.emplace(directory.filename(), std::move(*lock));
        }
    }
    for (const auto& file : childrenOf(root / "owners")) {
        if (!isNote(file)) continue;
        const auto note = contentOf(file);
        const auto end = note.find('\n');
        std::error_code unreadable; // an inaccessible directory may still exist
        if (fs::exists(note.substr(end + 1), unreadable) || unreadable) {
            idle.erase(note.substr(0, end));
            if (const auto image = readImageRecord(root / "images" / note.substr(0, end));
                image && isDigest(image->baseId))
                idle.erase(hexOf(image->baseId));
        } else {
            unlink(file.c_str());
        }
    }

    uint64_t freed = 0;
    for (const auto& [name, lock] : idle) {
        if (fs::exists(root / "images" / name)) freed += discard(root / "images" / name);
        unlink((root / "locks" / name).c_str());
    }
    return freed;
}

uint64_t ImageCache::sweep() const {
    uint64_t freed = Staging::sweep(root / "staging") + sweepImages();
    for (const auto& file : childrenOf(root / "layers")) {
        std::error_code gone;
        if (fs::hard_link_count(file, gone) == 1) freed += removeTree(file);
    }
    for (const auto& file : childrenOf(root / "tags")) {
        if (!isNote(file)) continue;
        const auto id = stringIn(jsonObjectIn(contentOf(file)).value("image"));
        if (!isDigest(id) || !fs::exists(root / "images" / hexOf(id))) unlink(file.c_str());
    }
    return freed;
}

std::vector<ImageCache::Entry> ImageCache::list() const {
    std::vector<Entry> entries;
    for (const auto& directory : childrenOf(root / "images")) {
        const auto image = readImageRecord(directory);
        if (!image) continue;
        auto& entry = entries.emplace_back(image->id);
        std::error_code gone;
        for (const auto& layer : image->layers) entry.bytes += file_size(directory / layer, gone);
        for (const auto& file : childrenOf(root / "tags")) {
            const auto note = jsonObjectIn(isNote(file) ? contentOf(file) : "");
            const auto name = note["name"].toString().section("://", -1).toStdString();
            if (stringIn(note["image"]) == entry.id && !name.contains(' ')) entry.names.push_back(name);
        }
        if (entry.names.empty()) entry.names = {image->name};
        for (const auto& file : childrenOf(root / "owners")) {
            const auto note = isNote(file) ? contentOf(file) : "";
            const fs::path owner = note.substr(note.find('\n') + 1);
            if (note.starts_with(hexOf(entry.id)) && exists(owner, gone))
                entry.users.push_back(owner.parent_path().parent_path());
        }
    }
    std::ranges::sort(entries, {}, &Entry::names);
    return entries;
}

} // namespace airlock
