#include "engine/workspace/git_settings.h"

#include <algorithm>
#include <cctype>
#include <map>
#include <span>
#include <stdexcept>

namespace airlock {
namespace {

using Values = std::vector<GitValue>;
using ValueMap = std::map<std::string, Values>;

constexpr std::string_view unsetKey = "airlock.unset";
/// This key could point the host's checkout at any directory, and git finds a submodule's work tree without it.
constexpr std::string_view workTreeKey = "core.worktree";

constexpr std::string_view plainKeys[] = {
    // What git itself writes
    "core.repositoryformatversion", "core.filemode", "core.bare", "core.logallrefupdates", "core.ignorecase",
    "core.precomposeunicode", "core.symlinks", "core.sparsecheckout", "core.sparsecheckoutcone", "index.sparse",
    "extensions.objectformat", "extensions.worktreeconfig", "extensions.relativeworktrees", "branch.*.merge",
    "branch.*.rebase", "branch.*.description", "remote.*.fetch", "remote.*.push", "remote.*.tagopt", "remote.*.mirror",
    "remote.*.prune", "remote.*.prunetags", "remote.*.promisor", "remote.*.partialclonefilter",
    "remote.*.skipdefaultupdate", "remote.*.skipfetchall", "remote.*.followremotehead", "submodule.active",
    "submodule.*.active", "submodule.*.branch", "submodule.*.ignore", "submodule.*.shallow",
    "submodule.*.fetchrecursesubmodules",
    // What git-lfs, gh and editors write
    "lfs.repositoryformatversion", "lfs.*.access", "lfs.*.locksverify", "remote.*.gh-resolved",
    "branch.*.gh-merge-base", "branch.*.vscode-merge-base", "branch.*.github-pr-owner-number",
    // Preferences
    "user.name", "user.email", "advice.*", "color.ui", "core.autocrlf", "core.eol", "core.safecrlf", "core.quotepath",
    "core.abbrev", "core.whitespace", "core.compression", "core.untrackedcache", "core.longpaths", "index.version",
    "init.defaultbranch", "branch.autosetupmerge", "branch.autosetuprebase", "branch.sort", "tag.sort", "push.default",
    "push.autosetupremote", "push.followtags", "pull.rebase", "pull.ff", "fetch.prune", "fetch.prunetags", "merge.ff",
    "merge.conflictstyle", "merge.renames", "rebase.autostash", "rebase.autosquash", "rebase.updaterefs",
    "rerere.enabled", "rerere.autoupdate", "diff.algorithm", "diff.renames", "diff.colormoved", "commit.verbose",
    "status.short", "status.branch", "log.date", "log.decorate", "gc.auto", "maintenance.auto", "submodule.recurse",
    "receive.denynonfastforwards", "receive.denydeletes"};

/// Git accepts a URL wherever it accepts a remote's name.
constexpr std::string_view urlKeys[] = {"remote.*.url",        "remote.*.pushurl",       "branch.*.remote",
                                        "branch.*.pushremote", "remote.pushdefault",     "checkout.defaultremote",
                                        "submodule.*.url",     "extensions.partialclone"};

constexpr std::string_view listKeys[] = {"remote.*.fetch", "remote.*.push", "remote.*.pushurl", "submodule.active"};
constexpr std::string_view removableKeys[] = {"remote.*.*", "branch.*.*", "submodule.*.*", workTreeKey};

bool matchesAny(std::string_view key, std::span<const std::string_view> forms) {
    return std::ranges::any_of(forms, [&](std::string_view form) { return gitKeyMatches(key, form); });
}

bool hasControlCharacter(std::string_view text, std::string_view except = "") {
    return std::ranges::any_of(text, [&](char character) {
        return std::iscntrl(static_cast<unsigned char>(character)) != 0 && !except.contains(character);
    });
}

/// ssh passes the user and the host to a ProxyCommand's shell.
bool isPlainAuthority(std::string_view authority) {
    return !authority.starts_with('-') && !authority.contains("@-") &&
           std::ranges::all_of(authority, [](char character) {
               return std::isalnum(static_cast<unsigned char>(character)) != 0 ||
                      std::string_view("._-+:@[]").contains(character);
           });
}

/// `NAME::address` and an unknown scheme run the program git-remote-NAME.
bool isSafeUrl(std::string_view url) {
    if (url.starts_with('-') || hasControlCharacter(url)) return false;
    const auto colon = url.find(':');
    if (colon == url.npos || url.find('/') < colon) return true; // a local path, or a remote's name
    const auto scheme = url.substr(0, colon);
    if (!url.substr(colon).starts_with("://")) return !url.substr(colon).starts_with("::") && isPlainAuthority(scheme);
    if (scheme == "https" || scheme == "http" || scheme == "file") return true;
    const auto rest = url.substr(colon + 3);
    return (scheme == "ssh" || scheme == "git" || scheme == "git+ssh") &&
           isPlainAuthority(rest.substr(0, rest.find('/')));
}

GitConfigText parseValid(std::string_view text, const std::string& whose) {
    auto config = GitConfigText::parse(text);
    if (!config.error.empty()) throw std::runtime_error("in " + whose + " version, " + config.error);
    return config;
}

ValueMap valueMapOf(const GitConfigText& config) {
    ValueMap map;
    for (auto& [key, values] : valuesByKey(config)) map[key] = std::move(values);
    return map;
}

/// The guest can write this file directly, so an invalid line is not an error: parsing just stops there.
ValueMap overridesIn(std::string_view sandbox) {
    auto overrides = valueMapOf(GitConfigText::parse(sandbox));
    if (const auto unset = overrides.extract(std::string(unsetKey))) {
        for (const auto& key : unset.mapped()) overrides.try_emplace(key.value_or(""));
    }
    return overrides;
}

std::string textOf(const ValueMap& overrides) {
    std::vector<GitConfigChange> changes;
    GitConfigChange unset{std::string(unsetKey)};
    for (const auto& [key, values] : overrides) {
        if (values.empty()) unset.values.emplace_back(key);
        if (!values.empty() && key != unsetKey) changes.push_back({key, values});
    }
    changes.push_back(std::move(unset));
    return applyGitConfigChanges("", changes);
}

/// A three-way merge, since the host and the guest may add to the same list at the same time.
Values mergeList(const Values& base, Values edited, const Values& host) {
    std::erase_if(edited, [&](const GitValue& value) {
        return std::ranges::contains(base, value) && !std::ranges::contains(host, value);
    });
    for (const auto& value : host) {
        if (!std::ranges::contains(base, value) && !std::ranges::contains(edited, value)) edited.push_back(value);
    }
    return edited;
}

} // namespace

bool gitKeyMatches(std::string_view key, std::string_view form) {
    const auto shapeOf = [](std::string_view text) {
        const auto first = text.find('.');
        const auto last = text.rfind('.');
        return std::tuple{text.substr(0, first), first != last, text.substr(last + 1)};
    };
    const auto [section, hasSubsection, name] = shapeOf(key);
    const auto [wantedSection, wantsSubsection, wantedName] = shapeOf(form);
    return section == wantedSection && hasSubsection == wantsSubsection && (wantedName == "*" || name == wantedName);
}

bool isSafeGitSetting(std::string_view key, const GitValue& value) {
    const auto text = value.value_or("true");
    if (hasControlCharacter(key) || hasControlCharacter(text, "\n\t")) return false;
    // A remote's name is also its URL when it has no other.
    if (gitKeyMatches(key, "remote.*.*")) {
        const auto name = key.substr(key.find('.') + 1);
        if (!isSafeUrl(name.substr(0, name.rfind('.')))) return false;
    }
    if (matchesAny(key, urlKeys)) return value && isSafeUrl(text);
    // As a URI, such as files:///path, it would make the host's git write its refs to that path.
    if (key == "extensions.refstorage") return text == "files" || text == "reftable";
    if (key == "core.sharedrepository") return text == "0" || text == "1" || text == "2" || text == "group";
    if (gitKeyMatches(key, "submodule.*.update"))
        return text == "checkout" || text == "rebase" || text == "merge" || text == "none";
    return matchesAny(key, plainKeys);
}

bool isSafeGitConfig(std::string_view text) {
    const auto config = GitConfigText::parse(text);
    return config.error.empty() && std::ranges::all_of(config.entries, [](const GitConfigEntry& entry) {
               return isSafeGitSetting(entry.key, entry.value);
           });
}

std::string SplitGitConfig::guestView() const {
    parseValid(host, "the host's");
    std::vector<GitConfigChange> changes;
    for (auto& [key, values] : overridesIn(sandbox)) changes.push_back({key, std::move(values)});
    return applyGitConfigChanges(host, changes);
}

std::vector<std::string> SplitGitConfig::merge(std::string_view base, std::string_view edited) {
    auto onHost = valueMapOf(parseValid(host, "the host's"));
    auto before = valueMapOf(GitConfigText::parse(base));
    auto overrides = overridesIn(sandbox);

    std::vector<GitConfigChange> changes;
    auto removed = before;
    for (auto& change : valuesByKey(parseValid(edited, "the sandbox's"))) {
        removed.erase(change.key);
        if (change.values != before[change.key]) changes.push_back(std::move(change));
    }
    for (const auto& [key, values] : removed) changes.push_back({key});

    // If the guest renames a remote that has unsafe settings, the host keeps the old ones, since it will not get the
    // new ones.
    const bool addsUnsafe = std::ranges::any_of(changes, [](const GitConfigChange& change) {
        return change.key != workTreeKey && !std::ranges::all_of(change.values, [&](const GitValue& value) {
                   return isSafeGitSetting(change.key, value);
               });
    });
    std::vector<GitConfigChange> forHost;
    std::vector<std::string> keptBack;
    for (const auto& [key, values] : changes) {
        const auto& current = onHost[key];
        const auto isSafe = [&](const GitValue& value) { return isSafeGitSetting(key, value); };
        const bool wasOverridden = overrides.erase(key) > 0;
        if (values == current) continue;
        if (values.empty() ? (matchesAny(key, removableKeys) && !addsUnsafe) || std::ranges::all_of(current, isSafe)
                           : std::ranges::all_of(values, isSafe)) {
            const bool isRaced = !wasOverridden && current != before[key] && matchesAny(key, listKeys);
            forHost.push_back({key, isRaced ? mergeList(before[key], values, current) : values});
            continue;
        }
        overrides[key] = values;
        if (key == workTreeKey) {
            forHost.push_back({key});
        } else {
            keptBack.push_back(key);
        }
    }
    host = applyGitConfigChanges(host, forHost);
    sandbox = textOf(overrides);
    return keptBack;
}

} // namespace airlock
