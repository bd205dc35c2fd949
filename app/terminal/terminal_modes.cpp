#include "app/terminal/terminal_modes.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <ranges>

namespace airlock {
namespace {

constexpr size_t maxParameterBytes = 64;
constexpr int maxKeyboardLevels = 64;

/// Wrapping, and a visible cursor.
constexpr std::array normallyOn{7, 25};
/// Cursor keys, reverse video, the mouse in all its forms, focus reports, the alternate screens,
/// bracketed paste, synchronised output and colour-scheme reports.
constexpr std::array normallyOff{1,    5,    9,    47,   1000, 1002, 1003, 1004, 1005,
                                 1006, 1015, 1016, 1047, 1049, 2004, 2026, 2031};

constexpr std::string_view numericKeypad = "\x1b>";
constexpr std::string_view plainText = "\x1b[0m";
constexpr std::string_view plainKeys = "\x1b[>4m";
constexpr std::string_view usualCursor = "\x1b[0 q";
/// Setting the region moves the cursor, so that is saved around it.
constexpr std::string_view wholeScreen = "\x1b\x37\x1b[r\x1b\x38";

int numberIn(std::string_view text, int fallback) {
    std::from_chars(text.data(), text.data() + text.size(), fallback);
    return fallback;
}

template <typename Value>
void mark(std::set<Value>& set, Value value, bool present) {
    if (present) {
        set.insert(value);
    } else {
        set.erase(value);
    }
}

} // namespace

void TerminalModes::observe(std::string_view output) {
    for (const char byte : output) {
        if (byte == '\x1b') {
            state = State::Escape;
        } else if (state == State::Escape) {
            if (byte == '=' || byte == '>') mark(pending, numericKeypad, byte == '=');
            parameters.clear();
            state = byte == '[' ? State::ControlSequence : State::Text;
        } else if (state == State::ControlSequence) {
            if (byte >= '@' && byte <= '~') {
                onControlSequence(byte);
                state = State::Text;
            } else if (parameters.size() < maxParameterBytes) {
                parameters += byte;
            }
        }
    }
}

void TerminalModes::onControlSequence(char command) {
    const std::string_view text = parameters;
    if (text.starts_with('?') && (command == 'h' || command == 'l')) {
        for (const auto part : std::views::split(text.substr(1), ';')) {
            const int mode = numberIn(std::string_view(part), 0);
            if (std::ranges::contains(normallyOff, mode)) mark(changed, mode, command == 'h');
            if (std::ranges::contains(normallyOn, mode)) mark(changed, mode, command == 'l');
        }
    } else if (command == 'u' && text.starts_with('>')) {
        keyboardLevels = std::min(keyboardLevels + 1, maxKeyboardLevels);
    } else if (command == 'u' && text.starts_with('<')) {
        keyboardLevels -= std::clamp(numberIn(text.substr(1), 1), 0, keyboardLevels);
    } else if (command == 'm' && text.starts_with(">4")) {
        mark(pending, plainKeys, text != ">4" && text != ">4;" && text != ">4;0");
    } else if (command == 'm' && !text.starts_with('?') && !text.starts_with('>')) {
        mark(pending, plainText, text.find_first_not_of('0') != std::string_view::npos);
    } else if (command == 'q' && text.ends_with(' ')) {
        mark(pending, usualCursor, numberIn(text, 0) != 0);
    } else if (command == 'r' && !text.starts_with('?')) {
        mark(pending, wholeScreen, !text.empty());
    }
}

std::string TerminalModes::undo() const {
    std::string result;
    // Before the alternate screen is left: it has a keyboard stack of its own.
    if (keyboardLevels > 0) result += "\x1b[<" + std::to_string(keyboardLevels) + "u";
    for (const int mode : changed) {
        result += "\x1b[?" + std::to_string(mode) + (std::ranges::contains(normallyOn, mode) ? "h" : "l");
    }
    for (const auto sequence : pending) result += sequence;
    return result;
}

} // namespace airlock
