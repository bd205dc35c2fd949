// Events as they cross the control socket.
#pragma once

#include "engine/events/events.h"
#include "schema/control.capnp.h"

namespace airlock {

/// The steps of a start, and its layers, are over before anyone can connect; they have no form here.
void writeEvent(const Event& event, rpc::Event::Builder builder);
/// Nothing for one that a later version has added.
std::optional<Event> readEvent(rpc::Event::Reader reader);

/// Whatever the guest says is brought into range.
StatsEvent readStats(rpc::Stats::Reader reader);

/// An enum from its position. One past `last` becomes `last`.
template <typename Enum>
Enum enumAt(uint8_t position, Enum last) {
    return std::min(static_cast<Enum>(position), last);
}

inline PolicyMode modeAt(uint8_t strictness) {
    return policyModes[std::min<size_t>(strictness, std::size(policyModes) - 1)];
}

} // namespace airlock
