// airlockd: the guest's PID 1. It serves the host's two channels until the host goes away.

#include "guest/filesystem.h"
#include "guest/host_log.h"
#include "guest/net/guest_network.h"
#include "guest/ports.h"
#include "guest/supervisor.h"
#include "schema/channel.h"

#include <kj/async-unix.h>

#include <cstdio>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

[[noreturn]] void powerOff() {
    sync();
    reboot(RB_POWER_OFF);
    _exit(1);
}

void serve() {
    umask(022);
    mountAt("/dev", "devtmpfs", "devtmpfs", MS_NOSUID);
    mountAt("/sys", "sysfs", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC);

    kj::UnixEventPort::captureSignal(SIGCHLD);
    auto io = kj::setupAsyncIo();
    HostLog log;
    auto controlPort = io.lowLevelProvider->wrapSocketFd(openPort("airlock.control"));
    auto networkPort = io.lowLevelProvider->wrapSocketFd(openPort("airlock.network"));
    Channel control(*controlPort, makeSupervisor(io, log));
    const Channel network(*networkPort, makeGuestNetwork(io));
    control.whenDisconnected().wait(io.waitScope);
    powerOff();
}

} // namespace
} // namespace airlock::guest

int main() {
    if (getpid() != 1) {
        std::fputs("airlockd is the init of airlock's VM, and runs nowhere else.\n", stderr);
        return 2;
    }
    try {
        airlock::guest::serve();
    } catch (...) {
        std::fprintf(stderr, "airlockd: %s\n", kj::getCaughtExceptionAsKj().getDescription().cStr());
    }
    airlock::guest::powerOff();
}
