#include "tests/vm/file_server/fuse_client.h"

#include <linux/fuse.h>
#define VIRTIO_RING_NO_LEGACY
#include <linux/virtio_ring.h>

#include <array>
#include <cstring>
#include <fcntl.h>
#include <filesystem>
#include <poll.h>
#include <stdexcept>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock::test {
namespace {

/// From QEMU's docs/interop/vhost-user.rst.
enum VhostRequest : uint8_t {
    GetFeatures = 1,
    SetFeatures = 2,
    SetOwner = 3,
    SetMemoryTable = 5,
    SetRingSize = 8,
    SetRingAddresses = 9,
    SetRingBase = 10,
    SetRingKick = 12,
    SetRingCall = 13,
};

constexpr uint32_t requestQueue = 1;
constexpr uint32_t queueSize = 8;
/// Where each part lies in the guest's memory.
constexpr uint64_t availableAt = 0x1000;
constexpr uint64_t usedAt = 0x2000;
constexpr uint64_t requestAt = 0x10000;
constexpr uint64_t replyAt = 0x20000;
constexpr uint32_t replyBytes = 0x10000;
constexpr uint64_t memoryBytes = replyAt + replyBytes;
constexpr int patienceMilliseconds = 60'000;

template <typename... Values>
std::string bytesOf(const Values&... values) {
    return (std::string(reinterpret_cast<const char*>(&values), sizeof values) + ...);
}

template <typename Value>
Value valueIn(const std::string& bytes) {
    Value value{};
    std::memcpy(&value, bytes.data(), std::min(bytes.size(), sizeof value));
    return value;
}

void awaitInput(int descriptor) {
    pollfd watched{.fd = descriptor, .events = POLLIN};
    std::array<char, 64> ignored{};
    if (poll(&watched, 1, patienceMilliseconds) != 1 || ::read(descriptor, ignored.data(), ignored.size()) <= 0)
        throw std::runtime_error("the file server does not answer");
}

} // namespace

FuseClient::FuseClient(int socket)
    : socket(socket), memoryFile(memfd_create("guest", MFD_CLOEXEC)), kick(eventfd(0, EFD_CLOEXEC)),
      interrupt(eventfd(0, EFD_CLOEXEC)) {
    if (ftruncate(memoryFile, memoryBytes) != 0) throw std::runtime_error("cannot make the guest's memory");
    memory = static_cast<char*>(mmap(nullptr, memoryBytes, PROT_READ | PROT_WRITE, MAP_SHARED, memoryFile, 0));
    const uint64_t zero = 0;
    send(SetOwner, "");
    send(SetFeatures, bytesOf(uint64_t{1} << 32)); // VIRTIO_F_VERSION_1
    send(SetMemoryTable, bytesOf(uint64_t{1}, zero, memoryBytes, zero, zero), memoryFile);
    send(SetRingSize, bytesOf(requestQueue, queueSize));
    send(SetRingAddresses, bytesOf(requestQueue, 0, zero, usedAt, availableAt, zero));
    send(SetRingBase, bytesOf(requestQueue, 0));
    send(SetRingCall, bytesOf(uint64_t{requestQueue}), interrupt);
    send(SetRingKick, bytesOf(uint64_t{requestQueue}), kick);
    send(GetFeatures, ""); // its answer shows that the rest is done
    awaitInput(socket);
    if (!call(FUSE_INIT, 0, bytesOf(fuse_init_in{.major = 7, .minor = 38}))) throw std::runtime_error("INIT failed");
}

FuseClient::~FuseClient() {
    munmap(memory, memoryBytes);
}

void FuseClient::send(uint32_t request, const std::string& payload, int descriptor) const {
    auto bytes = bytesOf(request, 1, static_cast<uint32_t>(payload.size())) + payload;
    iovec data{bytes.data(), bytes.size()};
    auto control = bytesOf(cmsghdr{CMSG_LEN(sizeof descriptor), SOL_SOCKET, SCM_RIGHTS}, descriptor, 0);
    const msghdr message{.msg_iov = &data,
                         .msg_iovlen = 1,
                         .msg_control = control.data(),
                         .msg_controllen = descriptor < 0 ? 0 : control.size()};
    if (sendmsg(socket, &message, MSG_NOSIGNAL) < 0) throw std::runtime_error("the file server is gone");
}

std::optional<std::string> FuseClient::call(uint32_t opcode, Node node, const std::string& payload) {
    const auto size = static_cast<uint32_t>(sizeof(fuse_in_header) + payload.size());
    const auto put = [this](uint64_t at, const std::string& bytes) { bytes.copy(memory + at, bytes.size()); };
    put(requestAt, bytesOf(fuse_in_header{.len = size, .opcode = opcode, .unique = ++calls, .nodeid = node}) + payload);
    put(0, bytesOf(vring_desc{requestAt, size, VRING_DESC_F_NEXT, 1},
                   vring_desc{replyAt, replyBytes, VRING_DESC_F_WRITE}));
    put(availableAt + offsetof(vring_avail, idx), bytesOf(calls)); // every entry of the ring names descriptor 0
    eventfd_write(kick, 1);
    while (valueIn<uint16_t>({memory + usedAt + offsetof(vring_used, idx), 2}) != calls) awaitInput(interrupt);
    const auto header = valueIn<fuse_out_header>({memory + replyAt, sizeof(fuse_out_header)});
    if (header.error != 0) return std::nullopt;
    return std::string(memory + replyAt + sizeof header, header.len - sizeof header);
}

FuseClient::Node FuseClient::lookUp(Node directory, const std::string& name) {
    return valueIn<fuse_entry_out>(call(FUSE_LOOKUP, directory, name + '\0').value_or("")).nodeid;
}

FuseClient::Node FuseClient::walk(const std::string& path) {
    Node node = root;
    for (const auto& name : std::filesystem::path(path)) node = lookUp(node, name);
    return node;
}

std::optional<uint64_t> FuseClient::open(Node file, uint32_t flags) {
    return call(FUSE_OPEN, file, bytesOf(fuse_open_in{.flags = flags})).transform([](const std::string& reply) {
        return valueIn<fuse_open_out>(reply).fh;
    });
}

std::optional<std::string> FuseClient::read(Node file) {
    const auto handle = open(file, O_RDONLY);
    return handle ? call(FUSE_READ, file, bytesOf(fuse_read_in{.fh = *handle, .size = 4096})) : std::nullopt;
}

std::optional<std::set<std::string>> FuseClient::list(Node directory) {
    const auto opened = call(FUSE_OPENDIR, directory, bytesOf(fuse_open_in{}));
    if (!opened) return std::nullopt;
    std::set<std::string> names;
    for (fuse_read_in request{.fh = valueIn<fuse_open_out>(*opened).fh, .size = 4096};;) {
        const auto entries = call(FUSE_READDIRPLUS, directory, bytesOf(request));
        if (!entries) return std::nullopt;
        if (entries->empty()) return names;
        for (size_t at = 0; at < entries->size();) {
            const auto dirent = entries->substr(at + sizeof(fuse_entry_out));
            const auto length = valueIn<uint32_t>(dirent.substr(offsetof(fuse_dirent, namelen)));
            const auto name = dirent.substr(FUSE_NAME_OFFSET, length);
            if (name != "." && name != "..") names.insert(name);
            request.offset = valueIn<uint64_t>(dirent.substr(offsetof(fuse_dirent, off)));
            at += sizeof(fuse_entry_out) + FUSE_DIRENT_ALIGN(FUSE_NAME_OFFSET + length);
        }
    }
}

bool FuseClient::write(Node file, const std::string& content) {
    const auto handle = open(file, O_WRONLY);
    const fuse_write_in request{.fh = handle.value_or(0), .size = static_cast<uint32_t>(content.size())};
    return handle && call(FUSE_WRITE, file, bytesOf(request) + content);
}

bool FuseClient::changeMode(Node file, uint32_t mode) {
    return call(FUSE_SETATTR, file, bytesOf(fuse_setattr_in{.valid = FATTR_MODE, .mode = mode})).has_value();
}

bool FuseClient::create(Node directory, const std::string& name) {
    const fuse_create_in request{.flags = O_WRONLY, .mode = S_IFREG | 0644};
    return call(FUSE_CREATE, directory, bytesOf(request) + name + '\0').has_value();
}

bool FuseClient::makeDirectory(Node directory, const std::string& name) {
    return call(FUSE_MKDIR, directory, bytesOf(fuse_mkdir_in{.mode = 0755}) + name + '\0').has_value();
}

bool FuseClient::makeFifo(Node directory, const std::string& name) {
    return call(FUSE_MKNOD, directory, bytesOf(fuse_mknod_in{.mode = S_IFIFO | 0644}) + name + '\0').has_value();
}

bool FuseClient::makeSymlink(Node directory, const std::string& name, const std::string& target) {
    return call(FUSE_SYMLINK, directory, name + '\0' + target + '\0').has_value();
}

bool FuseClient::link(Node file, Node directory, const std::string& name) {
    return call(FUSE_LINK, directory, bytesOf(fuse_link_in{file}) + name + '\0').has_value();
}

bool FuseClient::rename(Node directory, const std::string& from, const std::string& to, uint32_t flags) {
    const fuse_rename2_in request{.newdir = directory, .flags = flags};
    return call(FUSE_RENAME2, directory, bytesOf(request) + from + '\0' + to + '\0').has_value();
}

bool FuseClient::unlink(Node directory, const std::string& name) {
    return call(FUSE_UNLINK, directory, name + '\0').has_value();
}

} // namespace airlock::test
