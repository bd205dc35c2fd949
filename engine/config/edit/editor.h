// Changes a project's own two config files, entry by entry.
//
// A change is made to the files as they are at that moment, so what others have written stays. It is
// saved only if the whole config then loads, and atomically.
#pragma once

#include "engine/config/edit/edit.h"
#include "engine/config/loader.h"

#include <functional>

namespace airlock {

/// airlock.toml or airlock.local.toml, or what the project has in their place.
enum class Audience { Team, Me };

/// The pattern for .gitignore, so that the personal file is not committed.
inline constexpr const char* localConfigPattern = "airlock.local.*";

struct Change {
    Audience file = Audience::Team;
    Edit edit;
};

/// A rule, a secret, a middleware or the like, as all layers together define it.
struct ConfigEntry {
    /// Such as {"network", "rules", "github"}.
    KeyPath key;
    /// By their keys within the entry. Numbers and booleans are text, as they were typed.
    std::map<KeyPath, EditValue> values;
    /// The files and presets that set any of it, lowest first.
    std::vector<std::string> sources;

    bool operator==(const ConfigEntry&) const = default;
};

class ConfigEditor {
public:
    explicit ConfigEditor(ConfigSources sources) : sources(std::move(sources)) {}

    /// It need not exist yet.
    std::filesystem::path fileFor(Audience audience) const;

    /// The named entries of a table such as {"network", "rules"}, switched off or not.
    std::vector<ConfigEntry> entries(const KeyPath& table) const;
    /// The items of a list, each with its source.
    std::vector<std::pair<std::string, std::string>> items(const KeyPath& list) const;

    /// The changes that give the entry these values. `shown` is the entry as the person saw it, with no values if
    /// it is new; if it has changed since, that is an Error. An item of a preset's list cannot be taken
    /// out, so then the preset's entry is switched off and a copy takes its place.
    std::vector<Change> rewrite(const ConfigEntry& shown, const std::map<KeyPath, EditValue>& values,
                                Audience audience) const;
    /// The changes that remove the entry, or disable it if it is defined elsewhere.
    std::vector<Change> remove(const ConfigEntry& shown, Audience audience) const;
    /// The change that sets a value: in the audience's file, unless the higher-priority file sets the key.
    Change set(const KeyPath& key, EditValue value, Audience audience) const;
    /// The changes that remove an item from a list in both files. An Error if it comes from elsewhere.
    std::vector<Change> removeItem(const KeyPath& list, const std::string& item) const;
    /// The changes that add hosts to the rule `name`, or to another rule if `name` is disabled or is passthrough.
    std::vector<Change> addToRule(const std::string& name, bool allow, const std::vector<std::string>& patterns,
                                  Audience audience) const;

    /// The config as it would be. Nothing is written.
    Config preview(const std::vector<Change>& changes) const;
    /// `check` may still refuse the new config, by throwing.
    Config save(const std::vector<Change>& changes, const std::function<void(const Config&)>& check = {}) const;

private:
    ConfigSources withDrafts(const std::vector<Change>& changes) const;
    std::optional<Audience> audienceOf(const std::string& source) const;
    void requireUnchanged(const ConfigEntry& shown) const;

    ConfigSources sources;
};

} // namespace airlock
