#include "linux/guard/stopped_call.h"

#include "linux/guard/refusal.h"
#include "linux/guard/share_tree.h"

#include <algorithm>
#include <array>
#include <climits>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

namespace airlock::guard {

std::string StoppedCall::readMemory(uint64_t address, size_t size) const {
    std::string data(size, '\0');
    const iovec local{data.data(), size};
    const iovec remote{reinterpret_cast<void*>(address), size}; // NOLINT(performance-no-int-to-ptr)
    if (process_vm_readv(static_cast<pid_t>(call.pid), &local, 1, &remote, 1, 0) != static_cast<ssize_t>(size))
        throw Refusal(EFAULT);
    return data;
}

void StoppedCall::writeMemory(uint64_t address, std::string_view data) const {
    const iovec local{const_cast<char*>(data.data()), data.size()};
    const iovec remote{reinterpret_cast<void*>(address), data.size()}; // NOLINT(performance-no-int-to-ptr)
    if (process_vm_writev(static_cast<pid_t>(call.pid), &local, 1, &remote, 1, 0) != static_cast<ssize_t>(data.size()))
        throw Refusal(EFAULT);
}

std::string StoppedCall::text(int index) const {
    // In pieces that cross no page, since the page after its end may not be mapped.
    constexpr uint64_t piece = 512;
    std::string text;
    for (uint64_t address = argument(index); address != 0; address += piece - address % piece) {
        text += readMemory(address, piece - address % piece);
        if (const auto end = text.find('\0'); end != text.npos) return text.substr(0, end);
        if (text.size() >= PATH_MAX) throw Refusal(ENAMETOOLONG);
    }
    return text;
}

std::string StoppedCall::handleOf(int descriptor) const {
    return "/proc/" + std::to_string(call.pid) + "/fd/" + std::to_string(descriptor);
}

int64_t StoppedCall::positionOf(int descriptor) const {
    const auto path = "/proc/" + std::to_string(call.pid) + "/fdinfo/" + std::to_string(descriptor);
    const auto info = readWhole(kj::AutoCloseFd(open(path.c_str(), O_RDONLY | O_CLOEXEC)), 1 << 20);
    return std::stoll(info.substr(info.find(':') + 1)); // the first line is "pos: N"
}

int StoppedCall::give(int own, int slot) const {
    seccomp_notif_addfd request{.id = call.id,
                                .flags = slot < 0 ? 0 : unsigned{SECCOMP_ADDFD_FLAG_SETFD},
                                .srcfd = static_cast<unsigned>(own),
                                .newfd = static_cast<unsigned>(std::max(slot, 0)),
                                .newfd_flags = O_CLOEXEC};
    const int number = ioctl(listener, SECCOMP_IOCTL_NOTIF_ADDFD, &request);
    if (number < 0) throw Refusal(errno);
    return number;
}

std::string targetOfHandle(const std::string& handle) {
    std::array<char, PATH_MAX> target; // NOLINT(cppcoreguidelines-pro-type-member-init)
    const ssize_t size = readlink(handle.c_str(), target.data(), target.size());
    if (size < 0) throw Refusal(errno == ENOENT ? EBADF : errno);
    return {target.data(), static_cast<size_t>(size)};
}

} // namespace airlock::guard
