#include "engine/tools/semver.h"

#include "engine/base/json.h"
#include "engine/base/text.h"

#include <QRegularExpression>

#include <algorithm>

namespace airlock {
namespace {

using Bounds = std::vector<VersionRange::Bound>;

/// A version of which the last numbers may be missing, or be wildcards.
struct PartialVersion {
    SemanticVersion lowest;
    size_t given = 0;

    static std::optional<PartialVersion> parse(const QString& text) {
        static const QRegularExpression pattern(
            R"(\A[v=\s]*(\d{1,16}|[xX*])(?:\.(\d{1,16}|[xX*])(?:\.(\d{1,16}|[xX*]))"
            R"((?:-([\w-]+(?:\.[\w-]+)*)|([a-zA-Z][\w-]*(?:\.[\w-]+)*))?)?)?(?:\+[\w.-]+)?\s*\z)");
        const auto match = pattern.match(text);
        if (!match.hasMatch()) return std::nullopt;
        PartialVersion partial;
        for (bool isNumber = true; partial.given < 3; ++partial.given) {
            partial.lowest.numbers[partial.given] =
                match.captured(static_cast<int>(partial.given) + 1).toULongLong(&isNumber);
            if (!isNumber) return partial;
        }
        for (const auto& part : (match.captured(4) + match.captured(5)).split('.', Qt::SkipEmptyParts))
            partial.lowest.prerelease.push_back(part.toStdString());
        return partial;
    }

    /// The lowest release that differs in one of the first `count` numbers.
    SemanticVersion after(size_t count) const {
        SemanticVersion next;
        std::copy_n(lowest.numbers.begin(), count, next.numbers.begin());
        ++next.numbers[count - 1];
        return next;
    }
};

/// Excludes the release and its prereleases.
VersionRange::Bound below(const SemanticVersion& release) {
    return {.isUpper = true, .isInclusive = false, .version = {release.numbers, {"0"}}};
}

Bounds boundsOf(const QString& comparison, const PartialVersion& partial) {
    const auto& [lowest, given] = partial;
    const bool isExact = given == 3;
    if (given == 0) return comparison == "<" || comparison == ">" ? Bounds{below({})} : Bounds{};
    const VersionRange::Bound from{.version = lowest};
    const auto upTo = isExact ? VersionRange::Bound{.isUpper = true, .version = lowest} : below(partial.after(given));
    if (comparison == ">=") return {from};
    if (comparison == "<=") return {upTo};
    if (comparison == ">") return {{.isInclusive = !isExact, .version = isExact ? lowest : partial.after(given)}};
    if (comparison == "<") return {isExact ? VersionRange::Bound{true, false, lowest} : below(lowest)};
    if (comparison.startsWith('~')) return {from, below(partial.after(std::min<size_t>(given, 2)))};
    if (comparison != "^") return {from, upTo};
    size_t fixed = 1;
    while (fixed < given && lowest.numbers[fixed - 1] == 0) ++fixed;
    return {from, below(partial.after(fixed))};
}

std::strong_ordering compareIdentifiers(const std::string& one, const std::string& other) {
    const auto rank = [](const std::string& text) {
        const bool isNumber = text.find_first_not_of("0123456789") == std::string::npos;
        return std::tuple(!isNumber, isNumber ? text.size() : 0, std::string_view(text));
    };
    return rank(one) <=> rank(other);
}

} // namespace

std::optional<SemanticVersion> SemanticVersion::parse(std::string_view text) {
    const auto partial = PartialVersion::parse(qt(text));
    return partial && partial->given == 3 ? std::optional(partial->lowest) : std::nullopt;
}

std::string SemanticVersion::text() const {
    return std::to_string(numbers[0]) + "." + std::to_string(numbers[1]) + "." + std::to_string(numbers[2]) +
           (prerelease.empty() ? "" : "-") + join(prerelease, ".");
}

std::strong_ordering SemanticVersion::operator<=>(const SemanticVersion& other) const {
    if (numbers != other.numbers) return numbers <=> other.numbers;
    if (prerelease.empty() || other.prerelease.empty()) return prerelease.empty() <=> other.prerelease.empty();
    return std::lexicographical_compare_three_way(prerelease.begin(), prerelease.end(), other.prerelease.begin(),
                                                  other.prerelease.end(), compareIdentifiers);
}

std::optional<VersionRange> VersionRange::parse(std::string_view text) {
    static const QRegularExpression span(R"(\A(\S+) - (\S+)\z)");
    static const QRegularExpression term(R"((?:(<=|>=|<|>|~>?|\^|=) ?)?(\S+))");
    VersionRange range;
    for (const auto& alternative : qt(text).split("||")) {
        auto& bounds = range.alternatives.emplace_back();
        for (const auto& match : term.globalMatch(alternative.simplified().replace(span, ">=\\1 <=\\2"))) {
            const auto partial = PartialVersion::parse(match.captured(2));
            if (!partial) return std::nullopt;
            std::ranges::move(boundsOf(match.captured(1), *partial), std::back_inserter(bounds));
        }
    }
    return range;
}

bool VersionRange::contains(const SemanticVersion& version) const {
    const auto admits = [&](const Bound& bound) {
        return version == bound.version ? bound.isInclusive : (version < bound.version) == bound.isUpper;
    };
    const auto namesItsPrerelease = [&](const Bound& bound) {
        return bound.version.numbers == version.numbers && !bound.version.prerelease.empty();
    };
    return std::ranges::any_of(alternatives, [&](const Bounds& bounds) {
        return std::ranges::all_of(bounds, admits) &&
               (version.prerelease.empty() || std::ranges::any_of(bounds, namesItsPrerelease));
    });
}

SemanticVersion VersionRange::lowerBound() const {
    std::optional<SemanticVersion> lowest;
    for (const auto& bounds : alternatives) {
        SemanticVersion start;
        for (const auto& bound : bounds) {
            if (!bound.isUpper) start = std::max(start, bound.version);
        }
        if (!lowest || start < *lowest) lowest = start;
    }
    return lowest.value_or(SemanticVersion{});
}

} // namespace airlock
