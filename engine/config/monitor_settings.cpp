#include "engine/config/monitor_settings.h"

#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/document.h"
#include "engine/config/field.h"
#include "engine/config/spelling.h"

#include <algorithm>
#include <expected>
#include <ranges>

namespace airlock {
namespace {

/// In the order of KeyAction, each with its usual keys.
constexpr std::pair<std::string_view, std::string_view> actions[] = {
    {"switch-sandbox", "f1"},
    {"switch-monitor", "f2"},
    {"back", "q"},
    {"cancel", "esc x"},
    {"confirm", "enter"},
    {"kill-sandbox", "ctrl+d"},
    {"select-up", "up"},
    {"select-down", "down"},
    {"select-page-up", "pageup"},
    {"select-page-down", "pagedown"},
    {"select-newest", "home"},
    {"select-oldest", "end"},
    {"toggle-sub-tab", "tab left right"},
    {"select-requests", "r"},
    {"select-connections", "c"},
    {"select-approvals", "i"},
    {"open-policy", "p"},
    {"allow", "a"},
    {"deny", "d"},
};

constexpr std::string_view keyNames[] = {
    "enter",    "esc", "tab", "backspace", "delete", "space", "up", "down", "left", "right", "home", "end", "pageup",
    "pagedown", "f1",  "f2",  "f3",        "f4",     "f5",    "f6", "f7",   "f8",   "f9",    "f10",  "f11", "f12"};

std::expected<Key, std::string> parseKey(std::string_view typed) {
    Key key{lowerCase(typed)};
    // From the second character, since "+" is a key too.
    for (size_t plus = 0; (plus = key.name.find('+', 1)) != std::string::npos; key.name.erase(0, plus + 1)) {
        const auto word = key.name.substr(0, plus);
        bool* modifier = word == "ctrl"                                          ? &key.ctrl
                         : word == "alt" || word == "option" || word == "meta"   ? &key.alt
                         : word == "shift"                                       ? &key.shift
                         : word == "super" || word == "cmd" || word == "command" ? &key.super
                                                                                 : nullptr;
        if (!modifier) return std::unexpected("unknown modifier " + inQuotes(word) + "; use ctrl, alt, shift or super");
        *modifier = true;
    }
    if (key.name == "escape") key.name = "esc";
    if (key.name == " ") key.name = "space";
    if (key.name.size() == 1 && key.name[0] > ' ' && key.name[0] <= '~') {
        key.shift = false;
    } else if (!std::ranges::contains(keyNames, key.name)) {
        return std::unexpected("unknown key name " + inQuotes(key.name) + "; " + suggestWord(key.name, keyNames));
    }
    return key;
}

void readKeys(const Field& keys, MonitorSettings& settings) {
    std::vector<std::string_view> names;
    for (const auto& action : actions) names.push_back(action.first);
    for (const Field& binding : keys.members()) {
        const auto position = std::ranges::find(names, binding.name()) - names.begin();
        if (position == std::ssize(names)) binding.fail("unknown action; " + suggestWord(binding.name(), names));
        const auto action = static_cast<KeyAction>(position);
        for (const Field& item : binding.isList() ? binding.items("") : std::vector{binding}) {
            const auto key = parseKey(item.spelling(R"(a key such as "ctrl+d", or a list of keys)"));
            if (!key) item.fail(key.error());
            if (const auto other = settings.actionFor(*key); other && other != action) {
                item.fail(key->label() + " is bound to " + std::string(names[static_cast<size_t>(*other)]) + " too");
            }
            settings.keys.emplace_back(*key, action);
        }
    }
    // The default keys are added last, so the user's own bindings win.
    for (size_t position = 0; position < names.size(); ++position) {
        if (keys[names[position]]) continue;
        for (const auto word : std::views::split(actions[position].second, ' ')) {
            const auto key = *parseKey(std::string_view(word));
            if (!settings.actionFor(key)) settings.keys.emplace_back(key, static_cast<KeyAction>(position));
        }
    }
}

} // namespace

std::string Key::label() const {
    auto text = name;
    if (text.size() > 1 || ctrl || alt || super) text[0] = static_cast<char>(std::toupper(text[0]));
    return std::string(ctrl ? "Ctrl+" : "") + (alt ? "Alt+" : "") + (shift ? "Shift+" : "") + (super ? "Super+" : "") +
           text;
}

std::optional<KeyAction> MonitorSettings::actionFor(const Key& key) const {
    const auto found = std::ranges::find(keys, key, &std::pair<Key, KeyAction>::first);
    return found == keys.end() ? std::nullopt : std::optional(found->second);
}

std::string MonitorSettings::labelFor(KeyAction action) const {
    const auto found = std::ranges::find(keys, action, &std::pair<Key, KeyAction>::second);
    return found == keys.end() ? "" : found->first.label();
}

MonitorSettings loadMonitorSettings(const std::filesystem::path& home) {
    using namespace configLimits;
    std::vector<std::string> reportedElsewhere;
    const auto file = findDocument(home / ".airlock/settings", reportedElsewhere);
    const ConfigNode tree = file ? readDocument(*file) : ConfigNode{.kind = ConfigNode::Kind::Table};
    const Field monitor = Field(tree, reportedElsewhere)["monitor"].strict();
    monitor.allowKeys({"buffers", "keys"});
    const Field buffers = monitor["buffers"];
    buffers.allowKeys({"http", "tcp", "scrollback"});

    MonitorSettings settings;
    if (const Field rows = buffers["http"]) settings.requests = rows.integer(1, maxTrafficRows);
    if (const Field rows = buffers["tcp"]) settings.connections = rows.integer(1, maxTrafficRows);
    if (const Field rows = buffers["scrollback"]) settings.scrollback = rows.integer(0, maxScrollback);
    readKeys(monitor["keys"], settings);
    return settings;
}

} // namespace airlock
