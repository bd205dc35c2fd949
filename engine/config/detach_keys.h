// The keys that detach a terminal from its sandbox.
#pragma once

#include <string>
#include <vector>

namespace airlock {

class Field;

struct KeyPress {
    /// ASCII, and in lower case.
    char character = 0;
    bool ctrl = false;

    bool operator==(const KeyPress&) const = default;
};

/// From a setting such as "ctrl+] d", which is also the default. Empty for "none".
std::vector<KeyPress> readDetachKeys(const Field& setting);
std::vector<KeyPress> defaultDetachKeys();

/// Such as "Ctrl+] then D".
std::string labelOf(const std::vector<KeyPress>& keys);

} // namespace airlock
