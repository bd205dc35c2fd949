// Replaces several strings at once, in whole texts or in the pieces of a stream.
//
// The leftmost match wins, then the longest. What was put in is not searched again.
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

/// Swaps `secret` for `standIn`, as it is and as base64, JSON and URLs spell it.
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
        /// More may follow, so an end that could begin a match is left over.
        bool unfinished = false;
        /// Replacements are fitted to what they replace.
        bool sameLength = false;
        /// As much of the last line as could be a match is left over, whether or not it begins one.
        /// Else where a reply is cut would tell a guest that it has guessed the start of a secret.
        bool blind = false;
    };
    struct Piece {
        /// A view of the text if nothing matched, else of the buffer.
        std::string_view replaced;
        std::string_view leftOver;
    };
    Piece apply(std::string_view text, std::string& buffer, Options options) const;

private:
    /// Where the longest end of `text` that is the start of a match begins, at or after `from`.
    size_t openEnd(std::string_view text, size_t from) const;
    /// Where what is left over begins.
    size_t cut(std::string_view text, size_t from, Options options) const;

    std::vector<Swaps> owners;
    std::vector<const Swap*> swaps;
};

} // namespace airlock
