// The guard's path rules, and the two of git's formats that it reads from the guest.
#include "engine/workspace/git_settings.h"
#include "linux/guard/git_index.h"
#include "linux/guard/path_rules.h"
#include "linux/guard/share_path.h"
#include "tests/fuzz/targets.h"

#include <algorithm>
#include <filesystem>

namespace airlock::test {

void checkPathRules(std::string_view input) {
    using namespace guard;
    using enum PathPattern::Match;
    if (input.contains('\0')) return; // no name has one
    const auto pattern = PathPattern::parse(nextField(input));
    const std::string directory(nextField(input));
    const std::string name(nextField(input));
    const auto path = directory + "/" + name;
    if (isEntryName(name))
        holds((std::filesystem::path("/share") / name).lexically_normal().parent_path() == "/share",
              "a name stays in its directory");
    const auto escaped = PathPattern::parse(PathPattern::escape(path));
    holds(escaped && escaped->match(path) == At, "an escaped path matches itself");
    if (!pattern) return;

    const PathRules rules{{{Level::Masked, *pattern}}};
    const auto outer = rules.find(directory);
    const auto inner = rules.find(path);
    holds(!outer.isConcealed() || inner.isConcealed(), "what lies in a masked directory is masked");
    holds(inner.level <= outer.below, "a directory knows what may lie below it");
    holds(outer.isConcealed() || inner.isConcealed() == (strongestMatch(pattern->below(directory), name) >= At),
          "a share of a directory has the same masks");
    auto shouted = path;
    std::ranges::transform(shouted, shouted.begin(),
                           [](char letter) { return letter >= 'a' && letter <= 'z' ? letter - 32 : letter; });
    holds(rules.find(shouted).level == inner.level, "letter case makes no difference");
}

void checkGitConfig(std::string_view input) {
    SplitGitConfig config{std::string(nextField(input)), std::string(nextField(input))};
    const auto base = nextField(input);
    const auto before = GitConfigText::parse(config.host);
    try {
        config.merge(base, input);
    } catch (const std::runtime_error&) {
        return;
    }
    const auto after = GitConfigText::parse(config.host);
    holds(after.error.empty(), "the host's config stays valid");
    for (const auto& entry : after.entries) {
        const auto isSame = [&](const GitConfigEntry& old) { return old.key == entry.key && old.value == entry.value; };
        holds(isSafeGitSetting(entry.key, entry.value) || std::ranges::any_of(before.entries, isSame),
              "the host gains only safe settings");
    }
}

void checkGitIndex(std::string_view input) {
    const auto skipAll = [](const std::string&, bool) { return true; };
    std::optional<std::string> skipped;
    try {
        skipped = guard::withSkipWorktreeBits(input, false, skipAll);
    } catch (const std::runtime_error&) {
        return;
    }
    holds(!skipped || !guard::withSkipWorktreeBits(*skipped, false, skipAll),
          "a rewritten index reads back with its bits");
}

} // namespace airlock::test
