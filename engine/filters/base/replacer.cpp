#include "engine/filters/base/replacer.h"

#include "engine/filters/base/filter_limits.h"

#include <kj/encoding.h>

#include <algorithm>
#include <cstring>

namespace airlock {
namespace {

/// The position, or the text's size. Unlike string_view::find, memmem takes linear time on any input.
size_t search(std::string_view text, std::string_view wanted, size_t from) {
    if (text.size() - from < wanted.size()) return text.size();
    const void* found = memmem(text.data() + from, text.size() - from, wanted.data(), wanted.size());
    return found == nullptr ? text.size() : static_cast<const char*>(found) - text.data();
}

/// The base64 digits that depend on `text` alone, when `offset` other bytes come before it.
std::string base64Core(const std::string& text, size_t offset) {
    const auto shifted = std::string(offset, '\0') + text;
    const auto encoded = kj::encodeBase64(kj::arrayPtr(shifted.data(), shifted.size()).asBytes());
    return {encoded.begin() + (offset * 8 + 5) / 6, encoded.begin() + shifted.size() * 8 / 6};
}

std::string escaped(const std::string& text, std::string_view special) {
    std::string result;
    for (const char letter : text) {
        if (special.contains(letter)) result += '\\';
        result += letter;
    }
    return result;
}

} // namespace

std::string fitted(std::string text, size_t size) {
    text.resize(size, 'x');
    return text;
}

Swaps swapsForEveryForm(const std::string& secret, const std::string& standIn) {
    std::vector<Swap> forms{{secret, standIn}};
    const auto add = [&](const std::string& form, const std::string& replacement) {
        if (form.size() < filterLimits::minCredentialBytes || std::ranges::contains(forms, form, &Swap::from)) return;
        forms.push_back({form, fitted(replacement, form.size())});
    };
    for (size_t offset = 0; offset < 3; ++offset) add(base64Core(secret, offset), base64Core(standIn, offset));
    add(escaped(secret, "\"\\"), standIn);
    add(escaped(secret, "\"\\/"), standIn);
    add(kj::encodeUriComponent(kj::arrayPtr(secret.data(), secret.size())).cStr(), standIn);
    return std::make_shared<const std::vector<Swap>>(std::move(forms));
}

void Replacer::add(Swaps more) {
    for (const auto& swap : *more) swaps.push_back(&swap);
    owners.push_back(std::move(more));
}

bool Replacer::keepsLength() const {
    return std::ranges::all_of(swaps, [](const Swap* swap) { return swap->from.size() == swap->to.size(); });
}

size_t Replacer::shortest() const {
    size_t size = SIZE_MAX;
    for (const auto* swap : swaps) size = std::min(size, swap->from.size());
    return size;
}

bool Replacer::occursIn(std::string_view text) const {
    return std::ranges::any_of(swaps, [&](const Swap* swap) { return search(text, swap->from, 0) < text.size(); });
}

std::string Replacer::apply(std::string_view text) const {
    std::string buffer;
    return std::string(apply(text, buffer, {}).replaced);
}

void Replacer::applyInPlace(std::string& text) const {
    if (occursIn(text)) text = apply(text);
}

size_t Replacer::openEnd(std::string_view text, size_t from) const {
    size_t earliest = text.size();
    for (const auto* swap : swaps) {
        const size_t first = std::max(from, text.size() - std::min(text.size(), swap->from.size() - 1));
        for (size_t at = text.find(swap->from[0], first); at < earliest; at = text.find(swap->from[0], at + 1)) {
            if (swap->from.starts_with(text.substr(at))) earliest = at;
        }
    }
    return earliest;
}

size_t Replacer::cut(std::string_view text, size_t from, Options options) const {
    if (!options.unfinished) return text.size();
    const size_t start = openEnd(text, from);
    if (!options.blind) return start;
    size_t longest = 0;
    for (const auto* swap : swaps) longest = std::max(longest, swap->from.size() - 1);
    const size_t earliest = std::max(from, text.size() - std::min(text.size(), longest));
    return std::min(start, earliest + (text.substr(earliest).rfind('\n') + 1));
}

Replacer::Piece Replacer::apply(std::string_view text, std::string& buffer, Options options) const {
    size_t end = cut(text, 0, options);
    if (!occursIn(text)) return {text.substr(0, end), text.substr(end)};

    buffer.clear();
    std::vector<size_t> next;
    next.reserve(swaps.size());
    for (const auto* swap : swaps) next.push_back(search(text, swap->from, 0));
    for (size_t done = 0;;) {
        const Swap* best = nullptr;
        size_t start = end;
        for (size_t index = 0; index < swaps.size(); ++index) {
            const auto* swap = swaps[index];
            if (next[index] < done) next[index] = search(text, swap->from, done);
            if (next[index] < start || (best && next[index] == start && swap->from.size() > best->from.size())) {
                best = swap;
                start = next[index];
            }
        }
        buffer += text.substr(done, start - done);
        if (best == nullptr) return {buffer, text.substr(end)};
        buffer += options.sameLength ? fitted(best->to, best->from.size()) : best->to;
        done = start + best->from.size();
        if (done > end) end = cut(text, done, options);
    }
}

} // namespace airlock
