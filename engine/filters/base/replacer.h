// Replaces several strings at once, in whole texts or in the pieces of a stream.
//
// The leftmost match wins, then the longest. Replacement text is not searched again.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

struct Swap {
    /// Never empty.
    std::string from;
    std::string to;
};

using Swaps = std::shared_ptr<const std::vector<Swap>>;

/// Replaces `secret` with `standIn`, in plain, base64, JSON-escaped and URL-encoded form.
Swaps swapsForEveryForm(const std::string& secret, const std::string& standIn);

/// `text`, cut or padded to `size`.
std::string fitted(std::string text, size_t size);

class Replacer {
public:
    /// Among equal matches, the first added wins.
    void add(Swaps more);

    bool empty() const { return swaps.empty(); }
    bool keepsLength() const;
    size_t shortest() const;
    bool occursIn(std::string_view text) const;

    std::string apply(std::string_view text) const;
    void applyInPlace(std::string& text) const;

    struct Options {
        /// More input may follow, so a suffix that could begin a match is returned in `leftOver`.
        bool unfinished = false;
        /// Replacements are cut or padded to the length of what they replace.
        bool sameLength = false;
        /// Holds back as much of the last line as a match could span, whether or not it begins one. Otherwise the point
        /// where a response is split would tell the guest that it had guessed the start of a secret.
        bool blind = false;
    };
    struct Piece {
        /// A view of the text if nothing matched, else of the buffer.
        std::string_view replaced;
        std::string_view leftOver;
    };
    Piece apply(std::string_view text, std::string& buffer, Options options) const;

private:
    /// The offset, at or after `from`, of the longest suffix of `text` that is a prefix of a match.
    size_t openEnd(std::string_view text, size_t from) const;
    /// The offset at which `leftOver` begins.
    size_t cut(std::string_view text, size_t from, Options options) const;

    std::vector<Swaps> owners;
    std::vector<const Swap*> swaps;
};

} // namespace airlock
