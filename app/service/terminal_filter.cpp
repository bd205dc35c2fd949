#include "app/service/terminal_filter.h"

#include <algorithm>
#include <array>

namespace airlock {
namespace {

/// A longer one, such as an image, is not kept.
constexpr size_t maxSequenceBytes = 4096;
constexpr char escape = '\x1b';
constexpr char bell = '\a';

/// `text` follows "ESC [".
bool isQuestion(std::string_view text) {
    constexpr std::array<std::string_view, 9> windowReports{"11", "13", "14", "15", "16", "18", "19", "20", "21"};
    switch (text.back()) {
    case 'c': return true;
    case 'n': return !text.starts_with('>');
    case 'p': return text.ends_with("$p");
    case 'q': return text.starts_with('>');
    case 'm':
    case 'u':
    case 'S': return text.starts_with('?');
    case 't': return std::ranges::contains(windowReports, text.substr(0, text.find_first_of(";t")));
    default: return false;
    }
}

} // namespace

TerminalFilter::Result TerminalFilter::filter(std::string_view output) {
    Result result;
    while (!output.empty()) {
        if (state == State::Text) {
            const auto* special =
                std::ranges::find_if(output, [](char byte) { return byte == escape || byte == bell; });
            result.kept.append(output.begin(), special);
            output = {special, output.end()};
            if (output.empty()) break;
        }
        take(output.front(), result);
        output.remove_prefix(1);
    }
    return result;
}

void TerminalFilter::take(char byte, Result& result) {
    if (state == State::StringEscape && byte != '\\') { // the string is cut off, and another sequence begins
        sequence = escape;
        isTooLong = false;
        state = State::Escape;
    }
    if (byte == escape && state != State::String) {
        sequence = escape;
        isTooLong = false;
        state = State::Escape;
        return;
    }
    if (state == State::Text) return void(result.isAlert = true);

    isTooLong = isTooLong || sequence.size() == maxSequenceBytes;
    if (!isTooLong) sequence += byte;
    const bool isCancelled = byte == '\x18' || byte == '\x1a';
    if (state == State::Escape && std::string_view("[]P_^X").contains(byte)) {
        state = byte == '[' ? State::Control : State::String;
    } else if (state == State::String && byte == escape) {
        state = State::StringEscape;
    } else if (isCancelled || state == State::Escape || state == State::StringEscape ||
               (state == State::String ? byte == bell : byte >= '@')) {
        if (state == State::Escape) result.kept += sequence;
        if (state == State::Control && !isCancelled) endControl(result);
        if (state >= State::String && !isCancelled) endString(result);
        sequence.clear();
        state = State::Text;
    }
}

void TerminalFilter::endControl(Result& result) {
    const auto text = std::string_view(sequence).substr(2);
    if (isTooLong) return;
    if (!isQuestion(text)) result.kept += sequence;
    if (text == "6n") result.replies += "\x1b[1;1R";
    if (text == "5n") result.replies += "\x1b[0n";
    if (text == "c" || text == "0c") result.replies += "\x1b[?62;22c";
}

void TerminalFilter::endString(Result& result) {
    const auto text = std::string_view(sequence).substr(1);
    const auto isAnyOf = [&](std::initializer_list<std::string_view> starts) {
        return std::ranges::any_of(starts, [&](std::string_view start) { return text.starts_with(start); });
    };
    // "9;4" sets a progress bar, and "p=?" asks what kitty's notifications can do.
    if (isAnyOf({"]9;", "]99;", "]777;notify"}) && !isAnyOf({"]9;4;"}) && !text.contains("p=?")) result.isAlert = true;
    // Titles, the working directory, links, colours and prompt marks. Of the rest, much asks or acts.
    const bool isColour = isAnyOf({"]4;", "]10;", "]11;", "]12;", "]104", "]11"}) && !text.contains('?');
    if (!isTooLong && (isColour || isAnyOf({"]0;", "]1;", "]2;", "]7;", "]8;", "]133;"}))) result.kept += sequence;
}

} // namespace airlock
