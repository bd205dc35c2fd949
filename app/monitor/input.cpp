#include "app/monitor/input.h"

#include <cstdio>
#include <utility>

namespace airlock {
namespace {

using Kind = Input::Kind;
constexpr std::string_view pasteStart = "\x1b[200~";
constexpr std::string_view pasteEnd = "\x1b[201~";
constexpr size_t maxSequenceBytes = 64;

Key keyOfByte(char byte) {
    if (byte == '\r') return {"enter"};
    if (byte == '\t') return {"tab"};
    if (byte == '\x1b') return {"esc"};
    if (byte == ' ') return {"space"};
    if (byte == '\x7f') return {"backspace"};
    if (byte == 0) return {"space", true};
    const auto code = static_cast<unsigned char>(byte);
    if (code > '~') return {};
    return {std::string(1, static_cast<char>(std::tolower(code < ' ' ? code + '@' : code))), code < ' '};
}

std::string nameOfSequence(int number, char final) {
    constexpr std::pair<char, const char*> letters[] = {{'A', "up"},   {'B', "down"}, {'C', "right"}, {'D', "left"},
                                                        {'H', "home"}, {'F', "end"},  {'P', "f1"},    {'Q', "f2"},
                                                        {'R', "f3"},   {'S', "f4"},   {'Z', "tab"}};
    constexpr std::pair<int, const char*> numbers[] = {
        {1, "home"}, {3, "delete"}, {4, "end"},  {5, "pageup"}, {6, "pagedown"}, {7, "home"}, {8, "end"},
        {11, "f1"},  {12, "f2"},    {13, "f3"},  {14, "f4"},    {15, "f5"},      {17, "f6"},  {18, "f7"},
        {19, "f8"},  {20, "f9"},    {21, "f10"}, {23, "f11"},   {24, "f12"}};
    if (final == 'u' && number < 128) return keyOfByte(static_cast<char>(number)).name;
    for (const auto& [letter, name] : letters) {
        if (final == letter) return name;
    }
    for (const auto& [code, name] : numbers) {
        if (final == '~' && number == code) return name;
    }
    return "";
}

Input fromSequence(std::string_view bytes) {
    Input input{.bytes = std::string(bytes)};
    const char final = bytes.back();
    if (int code = 0; std::sscanf(input.bytes.c_str(), "\x1b[<%4d;%5d;%5d", &code, &input.column, &input.row) == 3) {
        --input.column;
        --input.row;
        input.button = (code & 3) + 1;
        input.kind = (code & 64) != 0   ? (input.button == 1   ? Kind::WheelUp
                                           : input.button == 2 ? Kind::WheelDown
                                                               : Kind::Move)
                     : (code & 32) != 0 ? Kind::Move
                     : final == 'm'     ? Kind::Release
                                        : Kind::Press;
        return input;
    }
    int number = 1;
    int modifiers = 1;
    std::sscanf(&input.bytes[2], "%6d;%3d", &number, &modifiers);
    --modifiers;
    input.key = {nameOfSequence(number, final), (modifiers & 4) != 0, (modifiers & 2) != 0,
                 (modifiers & 1) != 0 || final == 'Z', (modifiers & 8) != 0};
    return input;
}

/// The length of the key or mouse report at the start of `bytes`, or 0 if it is incomplete.
size_t lengthOfFirst(std::string_view bytes) {
    if (bytes[0] != '\x1b') return 1;
    if (bytes.size() == 1) return 0;
    if (bytes[1] != '[' && bytes[1] != 'O') return bytes[1] == '\x1b' ? 1 : 2;
    for (size_t at = 2; at < bytes.size(); ++at) {
        if ((bytes[at] >= '@' && bytes[at] <= '~') || at == maxSequenceBytes) return at + 1;
    }
    return 0;
}

Input inputOf(std::string_view bytes) {
    if (bytes.size() > 2) return fromSequence(bytes);
    Input input{.bytes = std::string(bytes), .key = keyOfByte(bytes.back())};
    input.key.alt = bytes.size() == 2;
    return input;
}

} // namespace

std::vector<Input> InputReader::read(std::string_view bytes) {
    const auto all = std::exchange(pending, {}).append(bytes);
    std::vector<Input> inputs;
    for (std::string_view rest = all; !rest.empty();) {
        size_t length = 0;
        if (rest.starts_with(pasting ? pasteEnd : pasteStart)) {
            inputs.push_back({std::exchange(pasting, !pasting) ? Kind::PasteEnd : Kind::PasteStart});
            length = pasteEnd.size();
        } else if (pasting && !pasteEnd.starts_with(rest)) {
            length = std::min(rest.find('\x1b', 1), rest.size());
            inputs.push_back({Kind::Pasted, std::string(rest.substr(0, length))});
        } else if (length = pasting ? 0 : lengthOfFirst(rest); length > 0) {
            inputs.push_back(inputOf(rest.substr(0, length)));
        } else {
            pending = rest;
            break;
        }
        rest.remove_prefix(length);
    }
    return inputs;
}

std::vector<Input> InputReader::giveUp() {
    return {inputOf(std::exchange(pending, {}))};
}

} // namespace airlock
