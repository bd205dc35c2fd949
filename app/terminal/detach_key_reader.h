// Reads keyboard input, and filters out the detach key sequence.
#pragma once

#include "engine/config/detach_keys.h"

#include <kj/async-io.h>

#include <optional>

namespace airlock {

/// Also recognises the keys in the kitty keyboard protocol and xterm's modifyOtherKeys, which agents turn on.
class DetachKeyFilter {
public:
    explicit DetachKeyFilter(std::vector<KeyPress> keys) : keys(std::move(keys)) {}

    /// Returns the bytes to forward. A partial sequence is held back, and pasted text never matches.
    std::string filter(std::string_view typed);
    bool isPressed() const { return !keys.empty() && matched == keys.size(); }
    bool isHolding() const { return !held.empty(); }
    /// Gives up on a partial sequence, and returns the bytes that were held back.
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

    /// Returns an empty string at the end of the input, and nullopt once the detach keys have been pressed.
    kj::Promise<std::optional<std::string>> next();

private:
    kj::Own<kj::AsyncInputStream> input;
    DetachKeyFilter keys;
    kj::Timer& timer;
    kj::Array<char> buffer = kj::heapArray<char>(65536);
    std::optional<kj::ForkedPromise<size_t>> reading;
};

} // namespace airlock
