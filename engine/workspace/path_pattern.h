// A path with wildcards: `*`, `?` and `[a-z]` within a name, and `**` for any number of directories.
//
// It is anchored at its start, and letter case is ignored, as some file systems do.
#pragma once

#include <expected>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

/// Maps all names that a case-insensitive file system treats as the same ASCII name to one spelling.
std::string foldCase(std::string_view name);

/// The case-folded components of a path, without empty ones.
std::vector<std::string> foldedNamesOf(std::string_view path);

class PathPattern {
public:
    /// Where a path is relative to the paths that the pattern matches.
    enum class Match {
        None,
        /// Something below the path could match.
        Above,
        At,
        Below,
    };

    /// The error says what is wrong and how to write it.
    static std::expected<PathPattern, std::string> parse(std::string_view text);
    static PathPattern literal(std::string_view path);
    /// A pattern's text that matches exactly this path.
    static std::string escape(std::string_view path);

    Match match(std::span<const std::string> foldedNames) const;
    Match match(std::string_view path) const { return match(foldedNamesOf(path)); }

    /// What remains to be matched below `directory`. Nothing if the pattern matches that directory as a whole.
    std::vector<PathPattern> below(std::string_view directory) const;
    PathPattern within(std::string_view directory) const;
    /// The pattern as a git pathspec glob, with its letter case folded.
    std::string glob() const;
    /// Whether it has a `**`.
    bool spansDirectories() const;

    bool operator==(const PathPattern&) const = default;

private:
    struct Part {
        enum class Kind { Name, Glob, AnyDepth };
        Kind kind;
        std::string text;

        bool matches(const std::string& name) const;
        bool operator==(const Part&) const = default;
    };

    /// The positions in `parts` that are reached after `names`. It stops at the first full match, and `used` is the
    /// number of names consumed.
    std::vector<bool> advance(std::span<const std::string> names, size_t& used) const;

    std::vector<Part> parts;
};

/// Throws std::runtime_error for an invalid pattern.
std::vector<PathPattern> parsePatterns(const std::vector<std::string>& texts);
PathPattern::Match strongestMatch(const std::vector<PathPattern>& patterns, std::string_view path);
/// PathPattern::below() for each.
std::vector<PathPattern> patternsBelow(const std::vector<PathPattern>& patterns, std::string_view directory);

} // namespace airlock
