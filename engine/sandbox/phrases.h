// Text of the engine's that a front end may show in a place of its own, and so must recognise.
#pragma once

namespace airlock {

/// The whole of a notice.
inline constexpr const char* emulationNotice =
    "No KVM here: the VM is emulated, which is slower and a weaker boundary. See `airlock doctor`.";

/// In the Error of a VM that failed, it stands between the message and the end of the guest's console.
inline constexpr const char* lastOutputHeading = " The VM's last output:\n";

} // namespace airlock
