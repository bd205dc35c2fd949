// Text of the engine's that a front end may show in a place of its own, and so must recognise.
#pragma once

#include <string_view>

namespace airlock {

/// The whole of a notice.
inline constexpr const char* emulationNotice =
    "No KVM here: the VM is emulated, which is slower and a weaker boundary. See `airlock doctor`.";

/// Ends the message of a VM that failed.
inline constexpr std::string_view whereToLook = "; if this repeats, see `airlock doctor` and .airlock/airlock.log.";

/// In the Error of a VM that failed, it stands between the message and the end of the guest's console.
inline constexpr const char* lastOutputHeading = " The VM's last output:\n";

} // namespace airlock
