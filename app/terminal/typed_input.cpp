#include "app/terminal/typed_input.h"

#include "engine/base/text.h"

#include <algorithm>
#include <charconv>

namespace airlock {
namespace {

constexpr std::string_view clipboardAnswers[] = {"\x1b]52;", "\x1b]5522;"};
constexpr size_t maxAnswerBytes = 16;
constexpr size_t maxPastedPaths = 16;

std::string percentDecoded(std::string_view text) {
    std::string decoded;
    for (size_t at = 0; at < text.size(); ++at) {
        unsigned char byte = text[at];
        const std::string digits(text.substr(at + 1, 2));
        if (byte == '%' && digits.size() == 2 &&
            std::from_chars(digits.data(), digits.data() + 2, byte, 16).ptr == digits.data() + 2) {
            at += 2;
        } else {
            byte = text[at];
        }
        decoded += static_cast<char>(byte);
    }
    return decoded;
}

/// By a shell's rules for quotes and backslashes.
std::vector<std::string> splitIntoWords(std::string_view text) {
    std::vector<std::string> words(1);
    char quote = 0;
    for (size_t at = 0; at < text.size(); ++at) {
        const char character = text[at];
        if (character == '\\' && quote != '\'' && at + 1 < text.size()) {
            words.back() += text[++at];
        } else if (quote == 0 ? character == '\'' || character == '"' : character == quote) {
            quote = quote == 0 ? character : '\0';
        } else if (quote == 0 && (character == ' ' || character == '\r' || character == '\n')) {
            words.emplace_back();
        } else {
            words.back() += character;
        }
    }
    std::erase(words, "");
    return words;
}

} // namespace

std::string ClipboardAnswerFilter::filter(std::string_view typed) {
    std::string passed;
    for (const char byte : typed) {
        // Any control character ends the dropping, so a forged prefix cannot disable the keyboard.
        if (isDropping && static_cast<unsigned char>(byte) >= ' ') continue;
        passed += byte;
        if (byte == '\x1b') recent.clear();
        if (recent.size() < maxAnswerBytes) recent += byte;
        isDropping = std::ranges::contains(clipboardAnswers, recent);
    }
    return passed;
}

std::optional<bool> TypedAnswer::take(std::string_view typed) {
    if (typed == "\x1b" && scanner.unfinished().empty()) return false;
    std::optional<bool> answer;
    scanner.scan(typed, [&](const SequenceScanner::Token& token) {
        for (const char key : token.kind == SequenceScanner::Token::Kind::Text ? token.bytes : "") {
            if (answer) return;
            if (key == '\r' || key == '\n') answer = lowerCase(text) == "y" || lowerCase(text) == "yes";
            if (key == '\x03' || key == '\x04') answer = false;
            if ((key == '\x7f' || key == '\b') && !text.empty()) text.pop_back();
            if (key >= ' ' && key <= '~' && text.size() < maxAnswerBytes) text += key;
        }
    });
    return answer;
}

std::vector<std::string> pastedPaths(std::string_view typed) {
    constexpr std::string_view start = "\x1b[200~";
    constexpr std::string_view end = "\x1b[201~";
    constexpr std::string_view scheme = "file://";
    if (!typed.starts_with(start) || !typed.ends_with(end)) return {};
    const auto text = typed.substr(start.size(), typed.size() - start.size() - end.size());
    auto words = splitIntoWords(text);
    for (auto& word : words) {
        if (word.starts_with(scheme)) word = percentDecoded(word.substr(scheme.size()));
    }
    const auto isPath = [](const std::string& word) { return word.starts_with('/') && printable(word) == word; };
    if (std::ranges::all_of(words, isPath)) return words.size() > maxPastedPaths ? std::vector<std::string>() : words;
    // Some terminals quote nothing.
    return isPath(trimmed(text)) ? std::vector{trimmed(text)} : std::vector<std::string>();
}

bool isPasteKey(std::string_view typed) {
    return typed == "\x16" || typed == "\x1b[118;5u" || typed == "\x1b[118;5:1u" || typed == "\x1b[118;133u" ||
           typed == "\x1b[27;5;118~";
}

} // namespace airlock
