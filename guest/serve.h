// What airlockd does as PID 1: it serves the host's two channels until the host goes away.
#pragma once

namespace airlock::guest {

/// Powers the VM off at the end.
[[noreturn]] void serveHost();

} // namespace airlock::guest
