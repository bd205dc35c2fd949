#include "engine/config/presets.h"

#include "engine/config/field.h"
#include "engine/config/spelling.h"
#include "engine/config/syntax.h"

#include <algorithm>
#include <set>

namespace airlock {
namespace {

const Preset& findPreset(const Field& item, std::span<const Preset> available) {
    const std::string& name = item.nonEmptyText("a preset's name");
    const auto found = std::ranges::find(available, name, &Preset::name);
    if (found != available.end()) return *found;
    std::vector<std::string_view> names;
    for (const Preset& preset : available) names.push_back(preset.name);
    item.fail("unknown preset " + inQuotes(name) + "; " + suggestWord(name, names));
}

void applyNamedIn(const ConfigNode& config, std::span<const Preset> available, std::set<std::string_view>& seen,
                  AppliedPresets& applied) {
    std::vector<std::string> noWarnings;
    for (const Field& item : Field(config, noWarnings)["presets"].items(R"("debian")")) {
        const Preset& preset = findPreset(item, available);
        if (!seen.insert(preset.name).second) continue;
        NodeMaker maker("preset " + std::string(preset.name));
        ConfigNode tree = parseToml(preset.toml, maker);
        applyNamedIn(tree, available, seen, applied);
        mergeInto(applied.tree, std::move(tree));
        applied.names.emplace_back(preset.name);
    }
}

} // namespace

AppliedPresets applyPresets(const ConfigNode& config, std::span<const Preset> available) {
    AppliedPresets applied;
    std::set<std::string_view> seen;
    applyNamedIn(config, available, seen, applied);
    return applied;
}

} // namespace airlock
