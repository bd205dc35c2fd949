// What ordinary programs expect to find in a Linux container. Called inside the container's root.
#pragma once

#include <kj/string.h>

namespace airlock::guest {

/// /proc, /sys and a /dev without the VM's own disks and ports.
void mountKernelFilesystems(bool nestedKvm);

/// The host name, the resolver's files, /tmp, the profile script and the kernel's settings.
void configureSystem(kj::StringPtr hostname);

} // namespace airlock::guest
