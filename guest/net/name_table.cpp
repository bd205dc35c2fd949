#include "guest/net/name_table.h"

#include "guest/net/bounds.h"
#include "guest/net/socket_address.h"

#include <kj/debug.h>

namespace airlock::guest {

NameTable::NameTable(uint32_t base, uint8_t prefix) {
    KJ_REQUIRE(prefix >= 1 && prefix <= 30, "the DNS range needs a prefix from 1 to 30", prefix);
    const uint32_t size = uint32_t{1} << (32 - prefix);
    next = (base & ~(size - 1)) + 1;
    end = next + kj::min(size - 2, bounds::names);
}

uint32_t NameTable::addressOf(const std::string& name) {
    if (const auto known = byName.find(name); known != byName.end()) return use(known->second).address;
    const uint32_t address = takeAddress();
    const auto entry = entries.insert(entries.end(), {name, address});
    byName[entry->name] = entry;
    byAddress[address] = entry;
    return address;
}

std::optional<std::string> NameTable::nameOf(uint32_t address) {
    const auto known = byAddress.find(address);
    if (known == byAddress.end()) return std::nullopt;
    return use(known->second).name;
}

uint32_t NameTable::takeAddress() {
    if (next == guestAddress) ++next;
    if (next < end) return next++;
    const uint32_t address = entries.front().address;
    byName.erase(entries.front().name);
    entries.pop_front();
    return address;
}

const NameTable::Entry& NameTable::use(Entries::iterator entry) {
    entries.splice(entries.end(), entries, entry);
    return *entry;
}

} // namespace airlock::guest
