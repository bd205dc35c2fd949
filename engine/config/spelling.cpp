#include "engine/config/spelling.h"

#include "engine/base/text.h"

#include <algorithm>
#include <vector>

namespace airlock {
namespace {

constexpr size_t maxComparedBytes = 64;
constexpr size_t minSharedPrefix = 3;

/// The letters to add, drop, change or swap to turn one word into the other.
size_t editDistance(std::string_view from, std::string_view to) {
    std::vector cost(from.size() + 1, std::vector<size_t>(to.size() + 1));
    for (size_t i = 0; i <= from.size(); ++i) {
        for (size_t j = 0; j <= to.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const size_t change = from[i - 1] == to[j - 1] ? 0 : 1;
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change});
            if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost.back().back();
}

} // namespace

std::optional<std::string_view> closestWord(std::string_view typed, std::span<const std::string_view> known) {
    const std::string wanted = lowerCase(typed.substr(0, maxComparedBytes));
    std::optional<std::string_view> best;
    size_t bestDistance = 0;
    for (const std::string_view word : known) {
        const std::string candidate = lowerCase(word);
        const size_t distance = editDistance(wanted, candidate);
        const bool isPart =
            std::min(wanted.size(), candidate.size()) >= minSharedPrefix &&
            (wanted.starts_with(candidate) || candidate.starts_with(wanted) || candidate.ends_with(wanted));
        const bool isSlip = distance <= (word.size() <= 4 ? 1 : 2);
        if ((isPart || isSlip) && (!best || distance < bestDistance)) {
            best = word;
            bestDistance = distance;
        }
    }
    return best;
}

std::string suggestWord(std::string_view typed, std::span<const std::string_view> known) {
    if (const auto word = closestWord(typed, known)) return "did you mean \"" + std::string(*word) + "\"?";
    return "expected one of: " + join({known.begin(), known.end()});
}

} // namespace airlock
