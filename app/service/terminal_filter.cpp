#include "app/service/terminal_filter.h"

#include <algorithm>
#include <array>

namespace airlock {
namespace {

using Token = SequenceScanner::Token;

void noteAlert(TerminalFilter::Result& result) {
    result.isAlert = true;
    if (result.reports.empty() || !result.reports.back().empty()) result.reports.emplace_back();
}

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

void takeText(std::string_view text, TerminalFilter::Result& result) {
    for (size_t bell = text.find('\a'); bell != text.npos; bell = text.find('\a')) {
        result.kept += text.substr(0, bell);
        text.remove_prefix(bell + 1);
        noteAlert(result);
    }
    result.kept += text;
}

void takeControl(std::string_view sequence, TerminalFilter::Result& result) {
    const auto text = sequence.substr(2);
    if (!isQuestion(text)) result.kept += sequence;
    if (text == "6n") result.replies += "\x1b[1;1R";
    if (text == "5n") result.replies += "\x1b[0n";
    if (text == "c" || text == "0c") result.replies += "\x1b[?62;22c";
}

void takeString(const Token& token, TerminalFilter::Result& result) {
    const auto text = token.bytes.substr(1);
    const auto isAnyOf = [&](std::initializer_list<std::string_view> starts) {
        return std::ranges::any_of(starts, [&](std::string_view start) { return text.starts_with(start); });
    };
    // "9;4" sets a progress bar, and "p=?" asks what kitty's notifications can do.
    if (isAnyOf({"]9;", "]99;", "]777;notify"}) && !isAnyOf({"]9;4;"}) && !text.contains("p=?")) noteAlert(result);
    if (text.starts_with(']')) result.reports.emplace_back(text.substr(1, text.find_first_of("\a\x1b") - 1));
    // Keep titles, the working directory, hyperlinks, colours and prompt marks. Many other sequences are queries or
    // have side effects.
    const bool isColour = isAnyOf({"]4;", "]10;", "]11;", "]12;", "]104", "]11"}) && !text.contains('?');
    if (!token.isCut && (isColour || isAnyOf({"]0;", "]1;", "]2;", "]7;", "]8;", "]133;"}))) result.kept += token.bytes;
}

} // namespace

TerminalFilter::Result TerminalFilter::filter(std::string_view output) {
    Result result;
    scanner.scan(output, [&](const Token& token) {
        if (token.kind == Token::Kind::Text) takeText(token.bytes, result);
        if (token.kind == Token::Kind::Escape && !token.isCut) result.kept += token.bytes;
        if (token.kind == Token::Kind::Control && !token.isCut) takeControl(token.bytes, result);
        if (token.kind == Token::Kind::String) takeString(token, result);
    });
    return result;
}

} // namespace airlock
