// Splits a terminal's output into text and whole escape sequences. It interprets none of them.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace airlock {

class SequenceScanner {
public:
    /// A longer sequence, such as an image, is truncated.
    static constexpr size_t maxSequenceBytes = 4096;

    struct Token {
        /// Text includes control characters. A String is an OSC, a DCS or the like.
        enum class Kind { Text, Escape, Control, String };

        Kind kind = Kind::Text;
        /// A sequence starts with its ESC.
        std::string_view bytes;
        bool isCut = false;
    };
    using Handler = std::function<void(const Token&)>;

    /// Accepts output in chunks of any size. A cancelled or interrupted sequence is dropped.
    void scan(std::string_view output, const Handler& handle);
    /// The start of a sequence that has not ended yet.
    const std::string& unfinished() const { return sequence; }

    /// A separate limit for OSC 52, which carries the whole clipboard text.
    size_t maxCopyBytes = maxSequenceBytes;

private:
    enum class State { Text, Escape, Control, String, StringEscape };

    void take(char byte, const Handler& handle);

    State state = State::Text;
    std::string sequence;
    bool isCut = false;
};

} // namespace airlock
