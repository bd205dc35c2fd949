// Events as they cross the control socket.
#pragma once

#include "engine/base/error.h"
#include "engine/events/events.h"
#include "schema/control.capnp.h"

namespace airlock {

void writeEvent(const Event& event, rpc::Event::Builder builder);
/// Returns nullopt for a kind of event that a later version added.
std::optional<Event> readEvent(rpc::Event::Reader reader);

/// Clamps the guest's untrusted values to valid ranges.
StatsEvent readStats(rpc::Stats::Reader reader);

/// Converts a position to an enum. Throws Error beyond `last`, because a guess could widen an approval.
template <typename Enum>
Enum enumAt(uint8_t position, Enum last) {
    if (position > static_cast<uint8_t>(last))
        throw Error("the sandbox and this program are of different versions of airlock. Start the sandbox again.");
    return static_cast<Enum>(position);
}

inline PolicyMode modeAt(uint8_t strictness) {
    return policyModes[enumAt(strictness, std::size(policyModes) - 1)];
}

} // namespace airlock
