// The two byte streams to the host.
#pragma once

#include <kj/io.h>

#include <string_view>

namespace airlock::guest {

/// Opens the virtio-serial port with this name, once the host is connected to it.
kj::AutoCloseFd openPort(std::string_view name);

} // namespace airlock::guest
