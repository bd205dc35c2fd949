// The two byte streams to the host.
#pragma once

#include <kj/io.h>

#include <string_view>

namespace airlock::guest {

/// The virtio-serial port with this name, once the host is connected to it.
kj::AutoCloseFd openPort(std::string_view name);

struct HostStreams {
    kj::AutoCloseFd control;
    kj::AutoCloseFd network;
};

/// Waits until the host is connected to both: virtio-serial ports, or with `airlock_transport=vsock` on
/// the kernel's command line, the vsock ports that the schema names.
HostStreams openHostStreams();

} // namespace airlock::guest
