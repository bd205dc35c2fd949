#include "guest/serve.h"

#include "guest/disk.h"
#include "guest/filesystem.h"
#include "guest/head_start.h"
#include "guest/host_log.h"
#include "guest/net/guest_network.h"
#include "guest/net/interfaces.h"
#include "guest/ports.h"
#include "guest/supervisor.h"
#include "schema/channel.h"

#include <kj/async-unix.h>

#include <cstdio>
#include <fcntl.h>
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
    HeadStart disk(mountDisk);
    // Opened here, since /dev is gone once the container's root is entered.
    HeadStart tun([device = kj::AutoCloseFd(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC))]() mutable {
        return bringUpInterfaces(kj::mv(device));
    });
    auto io = kj::setupAsyncIo();
    HostLog log;
    auto streams = openHostStreams();
    auto controlPort = io.lowLevelProvider->wrapSocketFd(kj::mv(streams.control));
    auto networkPort = io.lowLevelProvider->wrapSocketFd(kj::mv(streams.network));
    Channel control(*controlPort, makeSupervisor(io, log, disk));
    const Channel network(*networkPort, makeGuestNetwork(io, [&] { return tun.take(); }));
    control.whenDisconnected().wait(io.waitScope);
    powerOff();
}

} // namespace

void serveHost() {
    try {
        serve();
    } catch (...) {
        std::fprintf(stderr, "airlockd: %s\n", kj::getCaughtExceptionAsKj().getDescription().cStr());
    }
    powerOff();
}

} // namespace airlock::guest
