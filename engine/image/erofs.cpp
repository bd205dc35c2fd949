#include "engine/image/erofs.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/base/text.h"

#include <QtEndian>

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int pipeBytes = 128 << 10;
constexpr int stopCheckMilliseconds = 100;

using Header = std::unique_ptr<archive_entry, void (*)(archive_entry*)>;

Header headerFor(const std::string& path, const LayerEntry& entry, unsigned type) {
    Header header(archive_entry_new(), archive_entry_free);
    auto* raw = header.get();
    archive_entry_copy_pathname(raw, ("." + path).c_str());
    archive_entry_set_mode(raw, type | entry.mode);
    archive_entry_set_uid(raw, entry.uid);
    archive_entry_set_gid(raw, entry.gid);
    archive_entry_set_mtime(raw, entry.modified, 0);
    archive_entry_set_size(raw, entry.size);
    if (type == AE_IFLNK) archive_entry_copy_symlink(raw, entry.target.c_str());
    for (const auto& [name, value] : entry.attributes) {
        archive_entry_xattr_add_entry(raw, name.c_str(), value.data(), value.size());
    }
    return header;
}

} // namespace

ByteLocale::ByteLocale() : locale(newlocale(LC_ALL_MASK, "C", nullptr)), previous(uselocale(locale)) {}

ByteLocale::~ByteLocale() {
    uselocale(previous);
    freelocale(locale);
}

ErofsWriter::ErofsWriter(const Installation& installation, const std::filesystem::path& file, std::stop_token stop,
                         Purpose purpose)
    : file(file), stop(std::move(stop)), purpose(purpose), tar(archive_write_new(), archive_write_free) {
    const auto logFile = file.string() + ".log";
    log = openFile(logFile, O_RDWR | O_CREAT);
    unlink(logFile.c_str());
    // A socket, since writing to one need not raise SIGPIPE.
    auto [ours, output] = os::makeSocketPair();
    input = kj::mv(ours);
    fcntl(input, F_SETFL, O_NONBLOCK);
    std::vector<std::string> arguments{installation.helper("mkfs.erofs"), "--tar=f", "-b4096", "--quiet"};
    if (purpose == Purpose::Layer) arguments.emplace_back("--aufs");
    if (purpose == Purpose::Tool) arguments.insert(arguments.end(), {"--sort=none", "-Enoinline_data"});
    arguments.push_back(std::filesystem::absolute(file));
    // It spools the content in TMPDIR, and /tmp may be memory.
    process.emplace(Command{.arguments = std::move(arguments),
                            .environment = {"TMPDIR=" + file.parent_path().string()},
                            .descriptors = {{0, output.get()}, {2, log.get()}}});

    const auto deliver = [](archive*, void* self, const void* data, size_t size) -> la_ssize_t {
        const bool sent = static_cast<ErofsWriter*>(self)->send({static_cast<const char*>(data), size});
        return sent ? static_cast<la_ssize_t>(size) : -1;
    };
    if (archive_write_set_format_pax_restricted(tar.get()) != ARCHIVE_OK ||
        archive_write_set_options(tar.get(), "hdrcharset=BINARY,xattrheader=SCHILY") != ARCHIVE_OK ||
        archive_write_set_bytes_per_block(tar.get(), pipeBytes) != ARCHIVE_OK ||
        archive_write_set_bytes_in_last_block(tar.get(), 1) != ARCHIVE_OK ||
        archive_write_open(tar.get(), this, nullptr, deliver, nullptr) != ARCHIVE_OK) {
        fail();
    }
}

ErofsWriter::~ErofsWriter() {
    // Freeing the archive pads the current file to its stated size, unless sending fails.
    process.reset();
    input = nullptr;
}

/// False after a request to stop.
bool ErofsWriter::await(int descriptor, short events) const {
    pollfd wanted{.fd = descriptor, .events = events};
    while (!stop.stop_requested()) {
        if (poll(&wanted, 1, stopCheckMilliseconds) > 0) return true;
    }
    return false;
}

bool ErofsWriter::send(std::string_view data) noexcept {
    while (!data.empty()) {
        if (input.get() < 0 || !await(input, POLLOUT)) return false;
        const ssize_t count = ::send(input, data.data(), data.size(), MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR && errno != EAGAIN) return false;
        if (count > 0) data.remove_prefix(count);
    }
    return true;
}

void ErofsWriter::fail() {
    if (stop.stop_requested()) throw Cancelled();
    char output[500];
    std::string reason(output, std::max<ssize_t>(0, pread(log, output, sizeof output, 0)));
    reason = reason.substr(0, reason.find('\n'));
    if (const char* words = archive_error_string(tar.get()); reason.empty() && words) reason = words;
    throw Error(std::string("mkfs.erofs cannot pack ") + (purpose == Purpose::Layer ? "a layer (" : "the tool (") +
                printable(reason) + "). Check that the disk of airlock's cache, " +
                file.parent_path().parent_path().string() + ", has room.");
}

void ErofsWriter::addHeader(archive_entry* header) {
    if (archive_write_header(tar.get(), header) < ARCHIVE_WARN) fail();
}

void ErofsWriter::add(const std::string& path, const LayerEntry& entry) {
    const unsigned type = entry.isDirectory()                       ? AE_IFDIR
                          : entry.kind == LayerEntry::Kind::Symlink ? AE_IFLNK
                                                                    : AE_IFREG;
    addHeader(headerFor(path, entry, type).get());
}

void ErofsWriter::addSpecial(const std::string& path, const LayerEntry& entry, unsigned type, dev_t device) {
    const auto header = headerFor(path, entry, type);
    archive_entry_set_rdev(header.get(), device);
    addHeader(header.get());
}

void ErofsWriter::addHardLink(const std::string& path, const std::string& target) {
    const auto header = headerFor(path, {}, AE_IFREG);
    archive_entry_copy_hardlink(header.get(), ("." + target).c_str());
    addHeader(header.get());
}

void ErofsWriter::write(std::string_view content) {
    if (archive_write_data(tar.get(), content.data(), content.size()) < 0) fail();
}

void ErofsWriter::finish() {
    if (archive_write_close(tar.get()) != ARCHIVE_OK) fail();
    shutdown(input, SHUT_WR);
    if (!await(process->exitDescriptor(), POLLIN) || process->wait() != 0) fail();
}

bool isWholeErofs(const std::filesystem::path& path) {
    constexpr off_t superblockAt = 1024;
    constexpr uint32_t magic = 0xe0f5e1e2;
    constexpr size_t blockBitsAt = 12;
    constexpr size_t blockCountAt = 36;
    const kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    unsigned char superblock[128];
    struct stat status{};
    return file.get() >= 0 && fstat(file, &status) == 0 &&
           pread(file, superblock, sizeof superblock, superblockAt) == sizeof superblock &&
           qFromLittleEndian<uint32_t>(superblock) == magic && superblock[blockBitsAt] < 32 &&
           status.st_size >= off_t{qFromLittleEndian<uint32_t>(superblock + blockCountAt)} << superblock[blockBitsAt];
}

void readFromErofs(const Installation& installation, const std::filesystem::path& layer, const std::string& path,
                   uint64_t size, const std::function<void(std::string_view)>& consume) {
    if (size == 0) return;
    auto pipe = Pipe::make();
    ChildProcess dump({.arguments = {installation.helper("dump.erofs"), "--cat", "--path=" + path, layer},
                       .descriptors = {{1, pipe.writeEnd.get()}}});
    pipe.writeEnd = nullptr;
    std::string buffer(pipeBytes, '\0');
    uint64_t total = 0;
    for (ssize_t count = 0;
         (count = os::retry([&] { return read(pipe.readEnd, buffer.data(), buffer.size()); })) > 0;) {
        total += count;
        consume({buffer.data(), static_cast<size_t>(count)});
    }
    if (dump.wait() != 0 || total != size) {
        throw Error("dump.erofs cannot read " + printable(path) + " from a layer. Install erofs-utils 1.8.5 or later.");
    }
}

} // namespace airlock
