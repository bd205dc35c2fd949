// The virtual DNS: answers from the name table alone, so that no lookup ever leaves the guest.
#pragma once

#include "guest/net/name_table.h"

#include <kj/common.h>

#include <vector>

namespace airlock::guest {

inline constexpr uint16_t dnsPort = 53;

/// The response to one message, which may be malformed. Empty if the message is not a query and gets no response.
std::vector<kj::byte> answerDnsQuery(kj::ArrayPtr<const kj::byte> query, NameTable& names);

} // namespace airlock::guest
