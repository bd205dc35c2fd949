// What no RPC library would send.
#pragma once

#include <string_view>

namespace airlock::test {

/// Writes to the network channel, and reads nothing, until the host ends this process. Returns if there is no
/// attack of that name.
void sendRaw(std::string_view attack, int channel);

} // namespace airlock::test
