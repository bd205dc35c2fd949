#include "engine/setup/learned_rules.h"

#include "engine/config/edit/splices.h"
#include "engine/policy/rule_text.h"
#include "engine/setup/proposal.h"

#include <algorithm>

namespace airlock {
namespace {

constexpr const char* ruleName = "learned";

} // namespace

LearnedRules LearnedRules::from(const TrafficSummary& traffic, ConfigSources sources) {
    sources.policy.reset();
    const auto policyOf = [](const Config& config) { return Policy(PolicyMode::DenyByDefault, config.network.rules); };
    const auto config = loadConfig(sources);
    const auto present = policyOf(config);
    std::vector<TrafficSummary::Destination> open;
    for (const auto& [key, used] : traffic.allowed.destinations) {
        if (used.unmatched && present.decide(used.host, used.port).unmatched) open.push_back(used);
    }

    LearnedRules learnedRules{.tightensMode =
                                  strictnessOf(config.network.policy) < strictnessOf(PolicyMode::DenyByDefault)};
    const ConfigEditor editor(sources);
    for (const auto& preset : open.empty() ? std::vector<std::string>() : packagePresets()) {
        const auto policy = policyOf(editor.preview({{Audience::Team, {Edit::Kind::Append, {"presets"}, preset}}}));
        const auto covered = [&](const TrafficSummary::Destination& used) {
            return policy.decide(used.host, used.port).allowed;
        };
        if (std::erase_if(open, covered) > 0) learnedRules.presets.push_back(preset);
    }
    for (const auto& used : open) learnedRules.patterns.push_back(used.pattern());
    return learnedRules;
}

std::string LearnedRules::toml() const {
    std::string text;
    const auto add = [&](const std::string& part) { text += (text.empty() ? "" : "\n") + part; };
    if (!presets.empty()) add("presets = " + renderValue(presets, ConfigFormat::Toml) + "\n");
    if (tightensMode) add("[network]\npolicy = \"deny-by-default\"\n");
    if (!patterns.empty()) add(ruleAllowing(ruleName, patterns));
    return text;
}

std::vector<Change> LearnedRules::changes(const ConfigEditor& editor) const {
    std::vector<Change> all;
    for (const auto& preset : presets) all.push_back({Audience::Team, {Edit::Kind::Append, {"presets"}, preset}});
    if (tightensMode) all.push_back(editor.set({"network", "policy"}, "deny-by-default", Audience::Team));
    std::ranges::move(editor.addToRule(ruleName, true, patterns, Audience::Team), std::back_inserter(all));
    return all;
}

} // namespace airlock
