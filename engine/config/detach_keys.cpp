#include "engine/config/detach_keys.h"

#include "engine/base/text.h"
#include "engine/config/field.h"

#include <algorithm>
#include <sstream>

namespace airlock {
namespace {

constexpr size_t maxDetachKeys = 3;
/// With Ctrl, each of these has a code of its own. H, I, J, M and [ would be Backspace, Tab, Enter and Esc.
constexpr std::string_view controlKeys = R"(abcdefgklnopqrstuvwxyz\]^_)";

} // namespace

std::vector<KeyPress> defaultDetachKeys() {
    return {{']', true}, {'d'}};
}

std::vector<KeyPress> readDetachKeys(const Field& setting) {
    if (!setting) return defaultDetachKeys();
    auto text = lowerCase(trimmed(setting.text()));
    if (text.empty() || text == "none") return {};
    std::ranges::replace(text, ',', ' '); // as Docker writes them
    std::vector<KeyPress> keys;
    std::istringstream words(text);
    for (std::string word; words >> word;) {
        const KeyPress key{word.back(), word.starts_with("ctrl+") || word.starts_with("ctrl-")};
        const bool isUsable = key.ctrl ? word.size() == 6 && controlKeys.contains(key.character)
                                       : word.size() == 1 && !keys.empty() && word[0] > ' ' && word[0] <= '~';
        if (!isUsable || keys.size() == maxDetachKeys) {
            setting.failExpecting(R"(one to three keys such as "ctrl+] d", or "none". The first needs Ctrl, )"
                                  R"(which goes with \, ], ^, _ or a letter other than H, I, J and M)");
        }
        keys.push_back(key);
    }
    return keys;
}

std::string labelOf(const std::vector<KeyPress>& keys) {
    std::vector<std::string> labels;
    labels.reserve(keys.size());
    for (const auto& [character, ctrl] : keys)
        labels.push_back((ctrl ? "Ctrl+" : "") + std::string(1, static_cast<char>(std::toupper(character))));
    return join(labels, " then ");
}

} // namespace airlock
