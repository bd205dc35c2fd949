#include "app/desktop/terminal/translator.h"

#include <utf8proc.h>

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <ranges>
#include <utility>

namespace airlock {
namespace {

constexpr int maxNumber = 4000;
constexpr size_t maxNumbers = 8;

constexpr size_t maxLinkTextBytes = 1024;
constexpr size_t maxTitleBytes = 200;
constexpr int synchronizedOutput = 2026;
/// The cursor and its keys, the origin, wrapping, the mouse, the focus and pasting.
constexpr std::array passedModes{1, 6, 7, 25, 1000, 1002, 1003, 1004, 1005, 1006, 1015, 2004};

std::vector<int> boundedNumbers(std::string_view text) {
    std::vector<int> numbers;
    for (const auto part : std::views::split(text, ';') | std::views::take(maxNumbers)) {
        unsigned number = 0;
        std::from_chars(part.begin(), part.end(), number);
        numbers.push_back(static_cast<int>(std::min<unsigned>(number, maxNumber)));
    }
    return numbers;
}

/// The length of a UTF-8 character, from its first byte.
size_t encodedSize(unsigned char lead) {
    return lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 1;
}

/// Claude Code draws with symbols that few fonts have. The terminal's own font has these look-alikes.
std::string_view withGlyph(std::string_view character) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 4> lookAlikes{
        {{"⎿", "└"}, {"⏵", "►"}, {"⏸", "‖"}, {"⏺", "●"}}};
    if (!character.starts_with('\xe2')) return character;
    const auto found = std::ranges::find(lookAlikes, character, &decltype(lookAlikes)::value_type::first);
    return found == lookAlikes.end() ? character : found->second;
}

std::string asXColour(const Rgb& colour) {
    std::array<char, 32> text{};
    std::snprintf(text.data(), text.size(), "rgb:%04x/%04x/%04x", colour[0] * 257, colour[1] * 257, colour[2] * 257);
    return text.data();
}

} // namespace

int widthOf(char32_t character) {
    return utf8proc_charwidth(static_cast<utf8proc_int32_t>(character));
}

std::string Translator::translate(std::string_view output) {
    using enum SequenceScanner::Token::Kind;
    scanner.scan(output, [this](const SequenceScanner::Token& token) {
        if (token.kind == Text) return takeText(token.bytes);
        partialCharacter.clear();
        mayCombine = false;
        if (token.isCut) return;
        token.kind == Escape    ? takeEscape(token.bytes)
        : token.kind == Control ? takeControl(token.bytes)
                                : takeString(token.bytes);
    });
    if (!isInFrame || translated.size() > maxFrameBytes) return releaseFrame();
    auto shown = translated.substr(0, finished);
    translated.erase(0, std::exchange(finished, 0));
    return shown;
}

std::string Translator::releaseFrame() {
    isInFrame = false;
    finished = 0;
    return std::exchange(translated, {});
}

std::string Translator::takeReplies() {
    return std::exchange(replies, {});
}

std::string Translator::restoreStyle() const {
    return pen.sequences(theme, !link.url.empty()) + (wraps ? "" : "\x1b[?7l");
}

void Translator::takeText(std::string_view text) {
    const auto joined = partialCharacter.empty() ? "" : std::exchange(partialCharacter, {}) + std::string(text);
    if (!joined.empty()) text = joined;
    for (size_t size = 1; !text.empty(); text.remove_prefix(size), size = 1) {
        const auto lead = static_cast<unsigned char>(text.front());
        utf8proc_int32_t code = lead;
        if (lead >= 0x80) {
            const auto isContinuation = [](char byte) { return (byte & 0xc0) == 0x80; };
            if (text.size() < encodedSize(lead) && std::ranges::all_of(text.substr(1), isContinuation))
                return void(partialCharacter = text);
            size = std::max<ssize_t>(
                utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data()), std::ssize(text), &code), 1);
        }
        if (code < 0) {
            takeCharacter("\uFFFD", 1);
        } else if (code >= ' ' && (code < 0x7f || code >= 0xa0)) {
            const int width = lead < 0x80 ? 1 : widthOf(code);
            width > 0 ? takeCharacter(withGlyph(text.substr(0, size)), width) : takeMark(code);
        } else if (code >= '\b' && code <= '\x0f') { // the cursor's moves, and the shifts between character sets
            translated += text.front();
            mayCombine = false;
        }
    }
}

void Translator::takeCharacter(std::string_view bytes, int width) {
    lastCharacter = bytes;
    mayCombine = !pen.isConcealed;
    hasStruck = hasStruck || pen.isStruck;
    pen.isConcealed ? translated.append(width, ' ') : translated.append(bytes);
    if (!link.url.empty() && link.text.size() < maxLinkTextBytes) link.text += bytes;
}

/// QTermWidget drops combining marks, so replace the last character with its precomposed form, if there is one.
void Translator::takeMark(char32_t mark) {
    if (!mayCombine) return;
    std::array<utf8proc_int32_t, 2> codes{0, static_cast<utf8proc_int32_t>(mark)};
    utf8proc_iterate(reinterpret_cast<const uint8_t*>(lastCharacter.data()), std::ssize(lastCharacter), codes.data());
    if (utf8proc_normalize_utf32(codes.data(), codes.size(), UTF8PROC_COMPOSE) != 1) return;
    std::array<uint8_t, 4> bytes{};
    lastCharacter.assign(bytes.begin(), bytes.begin() + utf8proc_encode_char(codes[0], bytes.data()));
    translated.append(widthOf(codes[0]), '\b').append(lastCharacter);
}

void Translator::takeEscape(std::string_view sequence) {
    const auto text = sequence.substr(1);
    const bool isCharacterSet =
        text.size() == 2 && (text[0] == '(' || text[0] == ')') && (text[1] == '0' || text[1] == 'B');
    if (!isCharacterSet && (text.size() != 1 || !std::string_view("78DEHMc=>").contains(text[0]))) return;
    translated += sequence;
    if (text == "7") savedPen = pen;
    if (text == "8") pen = savedPen;
    if (text == "c") {
        pen = savedPen = {};
        link = {};
        wraps = true;
    }
    if (text == "8" || text == "c") writePen();
}

void Translator::takeControl(std::string_view sequence) {
    const char command = sequence.back();
    auto text = sequence.substr(2, sequence.size() - 3);
    const char prefix = !text.empty() && text.front() >= '<' ? text.front() : '\0';
    if (prefix != '\0') text.remove_prefix(1);
    const auto suffix = text.substr(std::min(text.find_first_not_of("0123456789;:"), text.size()));
    const auto numbers = boundedNumbers(text);
    const int first = numbers.empty() ? 0 : numbers.front();

    if (prefix == '\0' && suffix.empty() && command == 'm') {
        pen.apply(text);
        writePen();
    } else if (prefix == '\0' && suffix.empty()) {
        takePlainControl(numbers, command);
    } else if (prefix == '?' && suffix.empty() && (command == 'h' || command == 'l')) {
        for (const int mode : numbers) takeMode(mode, command == 'h');
    } else if (prefix == '?' && suffix == "$" && command == 'p' && first == synchronizedOutput) {
        replies += "\x1b[?2026;2$y";
    } else if (prefix == '>' && command == 'q') {
        replies += "\x1bP>|airlock\x1b\\";
    } else if (prefix == '>' && command == 'c') {
        translated += "\x1b[>c";
    } else if (prefix == '\0' && suffix == " " && command == 'q') {
        translated += "\x1b[" + std::to_string(std::clamp(first, 1, 6)) + " q";
    } else if (suffix == "!" && command == 'p') {
        pen = {};
        writePen();
        takeMode(25, true);
    }
}

void Translator::takePlainControl(std::vector<int> numbers, char command) {
    numbers.resize(std::clamp<size_t>(numbers.size(), 1, std::string_view("Hfr").contains(command) ? 2 : 1));
    if (command == 's' || command == 'u') return takeEscape(command == 's' ? "\0337" : "\0338");
    if (command == 'b') {
        const auto repeated = lastCharacter;
        for (int count = std::clamp(numbers[0], 1, 500); count > 0; --count) takeText(repeated);
        return;
    }
    if (command == 'S') { // QTermWidget saves only the first line of a scroll
        for (int count = std::clamp(numbers[0], 1, 500); count > 0; --count) translated += "\x1b[S";
        return;
    }
    if (command == '`') command = 'G';
    if (command == 'C' && !link.url.empty() && link.text.size() < maxLinkTextBytes)
        link.text.append(std::max(numbers[0], 1), ' ');
    const bool isInsertMode = (command == 'h' || command == 'l') && numbers[0] == 4;
    if (!isInsertMode && !std::string_view("@ABCDEFGHIJKLMPTXZcdfgnr").contains(command)) return;
    translated += "\x1b[";
    if (numbers[0] != 0 || numbers.size() > 1) translated += std::to_string(numbers[0]);
    if (numbers.size() > 1 && numbers[1] != 0) translated += ";" + std::to_string(numbers[1]);
    translated += command;
}

void Translator::takeMode(int mode, bool isOn) {
    if (mode == synchronizedOutput) {
        if (!isOn || !isInFrame) finished = translated.size();
        isInFrame = isOn;
    } else if (mode == 47 || mode == 1047 || mode == 1049) {
        translated += isOn ? "\x1b[?1049h" : "\x1b[?1049l";
        writePen();
    } else if (mode == 1048) {
        takeEscape(isOn ? "\0337" : "\0338");
    } else if (std::ranges::contains(passedModes, mode)) {
        translated += "\x1b[?" + std::to_string(mode) + (isOn ? "h" : "l");
        if (mode == 7) wraps = isOn;
    }
}

void Translator::takeString(std::string_view sequence) {
    auto text = sequence.substr(1, sequence.size() - (sequence.ends_with('\a') ? 2 : 3));
    if (text == "]10;?") replies += "\x1b]10;" + asXColour(theme.foreground) + "\x1b\\";
    if (text == "]11;?") replies += "\x1b]11;" + asXColour(theme.background) + "\x1b\\";
    if (text.starts_with("]52;") && text.substr(4).contains(';') && !text.ends_with('?'))
        copy = text.substr(text.find(';', 4) + 1);
    if (text.starts_with("]8;") && text.substr(3).contains(';')) setLink(text.substr(text.find(';', 3) + 1));
    if (text.starts_with("]0;") || text.starts_with("]2;")) {
        std::string title(text.substr(3, maxTitleBytes));
        std::erase_if(title, [](unsigned char byte) { return byte < ' '; });
        translated += "\x1b]2;" + title + "\a";
    }
}

void Translator::setLink(std::string_view url) {
    if (!link.text.empty()) {
        std::erase(knownLinks, link);
        knownLinks.push_back(link);
        if (knownLinks.size() > maxLinks) knownLinks.pop_front();
    }
    link = {.url = std::string(url)};
    writePen();
}

} // namespace airlock
