// The far end of a Stream, with no socket.
#pragma once

#include "engine/proxy/base/stream.h"

namespace airlock::test {

/// Sends its text in small pieces, and records what it receives.
class ScriptedPeer final : public Transport {
public:
    enum class Then { Ends, Stalls };

    ScriptedPeer(std::string_view text, std::string* heard, Then then) : text(text), heard(heard), then(then) {}

    static kj::Own<ScriptedPeer> ending(std::string_view text, std::string& heard) {
        return kj::heap<ScriptedPeer>(text, &heard, Then::Ends);
    }
    static kj::Own<ScriptedPeer> stalling(std::string_view text, std::string& heard) {
        return kj::heap<ScriptedPeer>(text, &heard, Then::Stalls);
    }
    /// It does not read either.
    static kj::Own<ScriptedPeer> deaf(std::string_view text = "") {
        return kj::heap<ScriptedPeer>(text, nullptr, Then::Stalls);
    }

    kj::Promise<size_t> receive(char* buffer, size_t size) override {
        if (text.empty() && then == Then::Stalls) return kj::NEVER_DONE;
        return kj::evalLast([this, buffer, size] {
            const size_t count = text.copy(buffer, std::min<size_t>(size, 1 + text.size() % 61));
            text.remove_prefix(count);
            return count;
        });
    }
    kj::Promise<void> transmit(std::string_view data) override {
        if (heard == nullptr) return kj::NEVER_DONE;
        *heard += data;
        return kj::READY_NOW;
    }
    kj::Promise<void> finish() override { return kj::READY_NOW; }
    void closeQuietly() override {}

private:
    std::string_view text;
    std::string* heard;
    Then then;
};

} // namespace airlock::test
