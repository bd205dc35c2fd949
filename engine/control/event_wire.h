// Events as they cross the control socket.
#pragma once

#include "engine/base/error.h"
#include "engine/events/events.h"
#include "schema/control.capnp.h"

namespace airlock {

void writeEvent(const Event& event, rpc::Event::Builder builder);
/// Nothing for one that a later version has added.
std::optional<Event> readEvent(rpc::Event::Reader reader);

/// Whatever the guest says is brought into range.
StatsEvent readStats(rpc::Stats::Reader reader);

/// An enum from its position. One past `last` is an Error, since a guess could widen an approval.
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
