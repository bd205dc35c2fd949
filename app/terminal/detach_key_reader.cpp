#include "app/terminal/detach_key_reader.h"

#include <algorithm>
#include <charconv>
#include <ranges>
#include <utility>

namespace airlock {
namespace {

/// How long to wait for the next key of the sequence. After that, the guest gets the keys that were held back.
constexpr kj::Duration sequenceTime = 1 * kj::SECONDS;
constexpr std::string_view pasteStart = "\x1b[200~";
constexpr std::string_view pasteEnd = "\x1b[201~";

struct TypedKey {
    /// Has no character if the key cannot be part of a detach sequence.
    KeyPress key;
    /// A release, or a modifier by itself.
    bool isNeutral = false;
};

/// One control sequence, or else one byte.
std::string_view firstTokenOf(std::string_view typed) {
    if (!typed.starts_with("\x1b[")) return typed.substr(0, 1);
    const auto last = typed.find_first_not_of("0123456789:;<=>?", 2);
    return typed.substr(0, last == typed.npos ? last : last + 1);
}

/// The number at `field` and `part` of "1:2;3:4".
int parameterOf(std::string_view text, size_t field, size_t part, int fallback) {
    for (const auto [skipped, separator] : {std::pair(field, ';'), std::pair(part, ':')}) {
        auto pieces = text | std::views::split(separator) | std::views::drop(skipped);
        text = pieces.begin() == pieces.end() ? std::string_view() : std::string_view(*pieces.begin());
    }
    std::from_chars(text.data(), text.data() + text.size(), fallback);
    return fallback;
}

TypedKey keyOf(std::string_view token) {
    const auto lower = [](int code) { return static_cast<char>(code < 128 ? std::tolower(code) : 0); };
    if (const int byte = static_cast<unsigned char>(token[0]); token.size() == 1)
        return {byte < ' ' ? KeyPress{lower(byte + '@'), true} : KeyPress{lower(byte)}};
    constexpr int ctrl = 4;
    constexpr int shiftAndLocks = 1 | 64 | 128;
    constexpr int release = 3;
    const auto text = token.substr(2, token.size() - 3);
    const bool isKitty = token.back() == 'u';
    if (!isKitty && (token.back() != '~' || !text.starts_with("27;"))) return {};
    const int code = parameterOf(text, isKitty ? 0 : 2, 0, 0);
    const int modifiers = (parameterOf(text, 1, 0, 1) - 1) & ~shiftAndLocks;
    const bool isModifier = code >= 57441 && code <= 57454;
    return {{(modifiers & ~ctrl) == 0 ? lower(code) : '\0', modifiers == ctrl},
            isModifier || parameterOf(text, 1, 1, 1) == release};
}

} // namespace

std::string DetachKeyFilter::filter(std::string_view typed) {
    if (keys.empty()) return std::string(typed);
    std::string passed;
    while (!typed.empty() && !isPressed()) {
        const auto token = firstTokenOf(typed);
        typed.remove_prefix(token.size());
        recent += token;
        recent.erase(0, recent.size() - std::min(recent.size(), pasteStart.size()));
        if (recent == pasteStart || recent == pasteEnd) isPasting = recent == pasteStart;

        const auto [key, isNeutral] = isPasting ? TypedKey() : keyOf(token);
        // Ctrl may still be held for a later key. Accept that too, because a forwarded Ctrl+D would end a shell.
        const auto isNext = [&] { return key == keys[matched] || key == KeyPress{keys[matched].character, true}; };
        if (!isNeutral && !isNext()) passed += release();
        if (!isNeutral && isNext()) ++matched;
        (matched > 0 ? held : passed) += token;
    }
    return passed;
}

std::string DetachKeyFilter::release() {
    matched = 0;
    return std::exchange(held, {});
}

kj::Promise<std::optional<std::string>> DetachKeyReader::next() {
    while (!keys.isPressed()) {
        if (!reading) reading.emplace(input->tryRead(buffer.begin(), 1, buffer.size()).fork());
        if (keys.isHolding() && !co_await reading->addBranch()
                                     .then([](size_t count) { return count > 0; })
                                     .exclusiveJoin(timer.afterDelay(sequenceTime).then([] { return false; })))
            co_return keys.release();
        const size_t count = co_await reading->addBranch();
        reading.reset();
        auto passed = keys.filter({buffer.begin(), count});
        if (count == 0 || !passed.empty()) co_return passed;
    }
    co_return std::nullopt;
}

} // namespace airlock
