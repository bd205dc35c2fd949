#include "engine/policy/rule_text.h"

namespace airlock {

std::string ruleAllowing(const std::string& name, const std::vector<std::string>& patterns) {
    // A canonical host contains nothing that TOML would need escaped.
    std::string text = "[network.rules." + name + "]\nallow = [";
    if (patterns.size() == 1) return text + "\"" + patterns.front() + "\"]\n";
    for (const auto& pattern : patterns) text += "\n    \"" + pattern + "\",";
    return text + "\n]\n";
}

} // namespace airlock
