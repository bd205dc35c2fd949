// EROFS files, written by mkfs.erofs and read by dump.erofs.
//
// mkfs.erofs never sees an image's own tar, only one written here from entries that were checked.
#pragma once

#include "engine/base/child_process.h"
#include "engine/host/installation.h"
#include "engine/image/listing.h"

#include <clocale>
#include <functional>
#include <memory>
#include <stop_token>

struct archive;
struct archive_entry;

namespace airlock {

/// While it lives, libarchive takes this thread's file names as bytes. In a UTF-8 locale it would
/// normalise them, and so rename files.
class ByteLocale {
public:
    ByteLocale();
    ~ByteLocale();
    ByteLocale(const ByteLocale&) = delete;
    ByteLocale& operator=(const ByteLocale&) = delete;

private:
    locale_t locale;
    locale_t previous;
};

/// To be used on one thread. The file is incomplete until finish() returns.
class ErofsWriter {
public:
    enum class Purpose {
        /// A file named .wh.NAME becomes overlayfs's whiteout.
        Layer,
        /// No name is special. Content goes straight into the file, in whole blocks, and so is written only once.
        Tool,
    };

    ErofsWriter(const Installation& installation, const std::filesystem::path& file, std::stop_token stop,
                Purpose purpose = Purpose::Layer);
    ~ErofsWriter();

    /// Adds a directory, a symlink, or a file whose content follows through write().
    void add(const std::string& path, const LayerEntry& entry);
    void addSpecial(const std::string& path, const LayerEntry& entry, unsigned type, dev_t device);
    void addHardLink(const std::string& path, const std::string& target);
    void write(std::string_view content);
    void finish();

private:
    void addHeader(archive_entry* header);
    bool send(std::string_view data) noexcept;
    bool await(int descriptor, short events) const;
    [[noreturn]] void fail();

    ByteLocale locale;
    std::filesystem::path file;
    std::stop_token stop;
    Purpose purpose;
    kj::AutoCloseFd input;
    kj::AutoCloseFd log;
    std::optional<ChildProcess> process;
    std::unique_ptr<archive, int (*)(archive*)> tar;
};

/// Whether the file is as long as its superblock says.
bool isWholeErofs(const std::filesystem::path& path);

/// Streams the `size` bytes of the file `path` in `layer`.
void readFromErofs(const Installation& installation, const std::filesystem::path& layer, const std::string& path,
                   uint64_t size, const std::function<void(std::string_view)>& consume);

} // namespace airlock
