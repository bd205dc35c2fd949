#include "engine/config/original_keys.h"

#include "engine/config/edit/splices.h"

#include <algorithm>
#include <ranges>

namespace airlock {
namespace {

constexpr const char* useApprovals = "A blocked request can be allowed with `airlock approvals`, or in the app";

const std::pair<KeyPath, std::string> unimplementedKeys[] = {
    {{"network", "grants"}, std::string("the agent can grant itself nothing. ") + useApprovals},
    {{"network", "rule_editing"}, std::string("the agent cannot change rules. ") + useApprovals}};

bool isOnDemand(const ConfigNode& rule) {
    const auto* enabled = findNode(rule, KeyPath{"enabled"});
    return enabled && enabled->text == "on-demand";
}

template <typename Check>
bool hasEntry(const ConfigNode& file, const KeyPath& table, Check check) {
    const auto* entries = findNode(file, table);
    return entries && std::ranges::any_of(entries->members | std::views::values, check);
}

} // namespace

bool expectsDenyByDefault(const ConfigNode& file) {
    return findNode(file, KeyPath{"packs"}) || findNode(file, KeyPath{"clipboard"}) ||
           findNode(file, KeyPath{"network", "services"}) ||
           std::ranges::any_of(unimplementedKeys, [&](const auto& key) { return findNode(file, key.first); }) ||
           hasEntry(file, {"env"}, [](const ConfigNode& value) { return value.kind == ConfigNode::Kind::Table; }) ||
           hasEntry(file, {"network", "rules"},
                    [](const ConfigNode& rule) { return rule.members.contains("inject") || isOnDemand(rule); });
}

void dropUnimplementedKeys(ConfigNode& root, std::vector<std::string>& warnings) {
    const auto tableAt = [&](Keys key) { return const_cast<ConfigNode*>(findNode(root, key)); };
    const auto drop = [&](const KeyPath& key, const std::string& consequence) {
        const auto* node = findNode(root, key);
        if (!node) return;
        std::string name;
        for (const auto& part : key) name = joinKey(name, part);
        warnings.push_back(describeProblem(node->origin(), name, "not implemented, so " + consequence));
        tableAt(Keys(key).first(key.size() - 1))->members.erase(key.back());
    };
    for (const auto& [key, consequence] : unimplementedKeys) drop(key, consequence);
    if (auto* servers = tableAt(KeyPath{"mcp"})) {
        for (const auto& name : servers->members | std::views::keys)
            drop({"mcp", name, "max_sessions"}, "the server has airlock's fixed limit on sessions");
    }
    if (auto* rules = tableAt(KeyPath{"network", "rules"})) {
        for (auto& [name, rule] : rules->members) {
            if (!isOnDemand(rule)) continue;
            drop({"network", "rules", name, "enabled"},
                 std::string("this on-demand rule allows nothing. ") + useApprovals);
            for (const char* key : {"allow", "inject"}) rule.members.erase(key);
        }
    }
}

} // namespace airlock
