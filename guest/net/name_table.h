// The addresses that DNS has handed out, so that a connection can be traced back to its name.
//
// A name keeps its address until the range is used up. Then the name with the oldest lookup or connection is evicted.
#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <unordered_map>

namespace airlock::guest {

class NameTable {
public:
    /// The range's first and last addresses are left out, and so is the guest's own.
    NameTable(uint32_t base, uint8_t prefix);

    /// `name` is in lower case, without a final dot.
    uint32_t addressOf(const std::string& name);
    std::optional<std::string> nameOf(uint32_t address);

private:
    struct Entry {
        std::string name;
        uint32_t address;
    };
    using Entries = std::list<Entry>;

    uint32_t takeAddress();
    const Entry& use(Entries::iterator entry);

    uint32_t next;
    uint32_t end;
    Entries entries; // least recently used first
    std::unordered_map<std::string_view, Entries::iterator> byName;
    std::unordered_map<uint32_t, Entries::iterator> byAddress;
};

} // namespace airlock::guest
