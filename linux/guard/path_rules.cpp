#include "linux/guard/path_rules.h"

#include <algorithm>

namespace airlock::guard {
namespace {

using Match = PathPattern::Match;

/// git and airlock write NAME.lock or NAME.tmp123 and rename it into place. A guest that kept the temporary file open
/// could then write to the real file. Returns NAME, or an empty string.
std::string_view fileDraftedBy(std::string_view name) {
    if (name.ends_with(".lock")) return name.substr(0, name.size() - 5);
    const auto stem = name.substr(0, name.find_last_not_of("0123456789") + 1);
    return stem != name && stem.ends_with(".tmp") ? stem.substr(0, stem.size() - 4) : "";
}

} // namespace

void PathVerdict::add(const PathVerdict& other) {
    if (other.level > level) isExact = other.isExact;
    if (other.level == level) isExact = isExact && other.isExact;
    level = std::max(level, other.level);
    below = std::max(below, other.below);
    isOnTheWay = isOnTheWay || other.isOnTheWay;
}

PathVerdict PathRules::find(std::string_view path, Level weakest) const {
    const auto names = foldedNamesOf(path);
    std::vector<std::string> drafted;
    if (const auto name = names.empty() ? "" : fileDraftedBy(names.back()); !name.empty()) {
        drafted = names;
        drafted.back() = name;
    }
    if (!exceptions.empty() && strongestMatch(exceptions, path) >= Match::At)
        weakest = std::max(weakest, Level::Protected);

    PathVerdict verdict;
    for (const auto& [level, pattern] : rules) {
        if (level < weakest) continue;
        const auto match = pattern.match(names);
        if (match >= Match::At) {
            verdict.add({.level = level, .isExact = match == Match::At, .below = level});
        } else if (level == Level::Protected && !drafted.empty() && pattern.match(drafted) == Match::At) {
            verdict.add({.level = level, .isExact = true, .below = level});
        } else if (match == Match::Above) {
            verdict.add({.below = level, .isOnTheWay = !pattern.spansDirectories()});
        }
    }
    return verdict;
}

const char* reasonFor(Level level) {
    switch (level) {
    case Level::Open: break;
    case Level::HostRun:
        return "the host runs it without asking. To let the sandbox change it, add it to protect.except";
    case Level::Protected: return "it is protected, so only the host may change it";
    case Level::Masked: return "it is masked";
    case Level::Hidden: return "it is airlock's own state";
    }
    return "";
}

} // namespace airlock::guard
