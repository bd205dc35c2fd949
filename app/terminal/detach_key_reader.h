// Reads what is typed, and takes the keys that detach out of it.
#pragma once

#include "engine/config/detach_keys.h"

#include <kj/async-io.h>

#include <optional>

namespace airlock {

/// It also knows the keys as the kitty keyboard protocol and xterm's modifyOtherKeys send them, which agents switch on.
class DetachKeyFilter {
public:
    explicit DetachKeyFilter(std::vector<KeyPress> keys) : keys(std::move(keys)) {}

    /// Returns what is to be passed on. The start of the sequence is held back, and nothing in a paste counts.
    std::string filter(std::string_view typed);
    bool isPressed() const { return !keys.empty() && matched == keys.size(); }
    bool isHolding() const { return !held.empty(); }
    /// The rest of the sequence has not come.
    std::string release();

private:
    std::vector<KeyPress> keys;
    size_t matched = 0;
    std::string held;
    /// The last few bytes, since a paste's markers may be split between reads.
    std::string recent;
    bool isPasting = false;
};

class DetachKeyReader {
public:
    DetachKeyReader(kj::Own<kj::AsyncInputStream> input, std::vector<KeyPress> keys, kj::Timer& timer)
        : input(kj::mv(input)), keys(std::move(keys)), timer(timer) {}

    /// Empty at the end of the input, and nothing once the keys have been pressed.
    kj::Promise<std::optional<std::string>> next();

private:
    kj::Own<kj::AsyncInputStream> input;
    DetachKeyFilter keys;
    kj::Timer& timer;
    kj::Array<char> buffer = kj::heapArray<char>(65536);
    std::optional<kj::ForkedPromise<size_t>> reading;
};

} // namespace airlock
