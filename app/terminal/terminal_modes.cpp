#include "app/terminal/terminal_modes.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <ranges>

namespace airlock {
namespace {

constexpr size_t maxParameterBytes = 64;
constexpr size_t maxKeyboardLevels = 64;

/// Wrapping, and a visible cursor.
constexpr std::array normallyOn{7, 25};
/// Cursor keys, reverse video, the mouse in all its forms, focus reports, the alternate screens,
/// bracketed paste, synchronised output, and reports of the colour scheme and the size.
constexpr std::array normallyOff{1,    5,    9,    47,   1000, 1002, 1003, 1004, 1005,
                                 1006, 1015, 1016, 1047, 1049, 2004, 2026, 2031, 2048};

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

void mark(std::set<int>& set, int value, bool present) {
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
            if (byte == '=' || byte == '>') note(numericKeypad, byte == '=', "\x1b=");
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

void TerminalModes::note(std::string_view undoing, bool isChanged, std::string_view sequence) {
    isChanged ? void(pending[undoing] = sequence) : void(pending.erase(undoing));
}

void TerminalModes::onControlSequence(char command) {
    const auto whole = "\x1b[" + parameters + command;
    const std::string_view text = parameters;
    if (text.starts_with('?') && (command == 'h' || command == 'l')) {
        for (const auto part : std::views::split(text.substr(1), ';')) {
            const int mode = numberIn(std::string_view(part), 0);
            if (std::ranges::contains(normallyOff, mode)) mark(changed, mode, command == 'h');
            if (std::ranges::contains(normallyOn, mode)) mark(changed, mode, command == 'l');
        }
    } else if (command == 'u') {
        keyboards.at(isFullScreen() ? 1 : 0).apply(text);
    } else if (command == 'm' && text.starts_with(">4")) {
        note(plainKeys, text != ">4" && text != ">4;" && text != ">4;0", whole);
    } else if (command == 'm' && !text.starts_with('?') && !text.starts_with('>')) {
        note(plainText, text.find_first_not_of('0') != std::string_view::npos, whole);
    } else if (command == 'q' && text.ends_with(' ')) {
        note(usualCursor, numberIn(text, 0) != 0, whole);
    } else if (command == 'r' && !text.starts_with('?')) {
        note(wholeScreen, !text.empty(), whole);
    }
}

void TerminalModes::KeyboardStack::apply(std::string_view text) {
    if (text.starts_with('>') && levels.size() <= maxKeyboardLevels) levels.push_back(numberIn(text.substr(1), 0));
    if (text.starts_with('<')) {
        for (int count = numberIn(text.substr(1), 1); count > 0 && levels.size() > 1; --count) levels.pop_back();
    }
    if (!text.starts_with('=')) return;
    const int flags = numberIn(text.substr(1), 0);
    int& top = levels.back();
    top = text.ends_with(";2") ? top | flags : text.ends_with(";3") ? top & ~flags : flags;
}

std::string TerminalModes::KeyboardStack::redo() const {
    auto result = levels.front() == 0 ? "" : "\x1b[=" + std::to_string(levels.front()) + "u";
    for (const int flags : levels | std::views::drop(1)) result += "\x1b[>" + std::to_string(flags) + "u";
    return result;
}

std::string TerminalModes::KeyboardStack::undo() const {
    return (levels.size() == 1 ? "" : "\x1b[<" + std::to_string(levels.size() - 1) + "u") +
           (levels.front() == 0 ? "" : "\x1b[=0u");
}

std::string TerminalModes::redo() const {
    auto result = keyboards[0].redo();
    for (const int mode : changed)
        result += "\x1b[?" + std::to_string(mode) + (std::ranges::contains(normallyOn, mode) ? "l" : "h");
    if (isFullScreen()) result += keyboards[1].redo();
    for (const auto& [undoing, sequence] : pending) result += sequence;
    return result;
}

std::string TerminalModes::undo() const {
    auto result = isFullScreen() ? keyboards[1].undo() : "";
    for (const int mode : changed) {
        result += "\x1b[?" + std::to_string(mode) + (std::ranges::contains(normallyOn, mode) ? "h" : "l");
    }
    result += keyboards[0].undo();
    for (const auto& [undoing, sequence] : pending) result += undoing;
    return result;
}

} // namespace airlock
