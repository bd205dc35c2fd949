#include "engine/review/git_rules.h"

#include "engine/base/directory.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/host/git.h"
#include "engine/review/snapshot_helper.h"
#include "engine/workspace/git_config.h"

#include "engine/base/error.h"
#include <algorithm>
#include <array>
#include <fnmatch.h>
#include <ranges>

namespace airlock {
namespace {

constexpr size_t maxRuleFileBytes = 1 << 20;

/// Rewrites the ignore rules of a parent directory to be relative to the project, which is at `prefix` below it.
std::string rulesBelow(const std::string& text, const std::filesystem::path& prefix) {
    std::string rules;
    for (const auto range : std::views::split(text, '\n')) {
        auto rule = trimmed(std::string_view(range));
        const std::string sign = rule.starts_with('!') ? "!" : "";
        rule.erase(0, sign.size());
        if (rule.size() < 2 || rule == "*/" || rule.starts_with('#')) continue;
        const bool isAnchored = rule.find('/') < rule.size() - 1;
        if (isAnchored && !rule.starts_with('/')) rule.insert(0, "/");
        for (auto name = prefix.begin(); isAnchored && name != prefix.end() && !rule.starts_with("/**/"); ++name) {
            const size_t end = rule.find('/', 1);
            rule = end != rule.npos && fnmatch(rule.substr(1, end - 1).c_str(), name->c_str(), 0) == 0
                       ? rule.substr(end)
                       : "";
        }
        if (rule.size() > 1) rules += sign + rule + "\n";
    }
    return rules;
}

/// Like rulesBelow(), for an attributes file.
std::string attributesBelow(const std::string& text, const std::filesystem::path& prefix) {
    std::string lines;
    for (const auto range : std::views::split(text, '\n')) {
        const auto line = trimmed(std::string_view(range));
        const size_t end = line.find_first_of(" \t");
        if (end == line.npos) continue;
        auto pattern = line.substr(0, end);
        if (pattern.ends_with("/**")) pattern += "/*";
        if (pattern.contains('/')) pattern = trimmed(rulesBelow(pattern, prefix));
        if (!pattern.empty()) lines += pattern + line.substr(end) + "\n";
    }
    return lines;
}

std::string rulesThroughSymlinks(const std::filesystem::path& file) {
    const auto real = realPath(file);
    return readRuleFile(real.parent_path(), real.filename().c_str());
}

/// The file that `core.KEY` names, or else `usual` in the user's config directory. Git runs in the work tree, so that
/// the repository's own config and any `includeIf` for it count.
std::string globalRules(const std::string& key, const char* usual, const SandboxLayout& layout,
                        const TaskPlaces& places, const Environment& environment) {
    const auto home = environment.home();
    const auto top = places.gitDirectory.empty() ? home : findWorkTree(layout.project).value_or(home);
    const auto settings = readGitSettings(R"(^core\.)" + key + "$", top, environment);
    for (const auto& setting : std::views::reverse(settings)) {
        const auto typed = withoutOptionalPrefix(setting.value);
        const auto file = expandPath(typed, home, top);
        if (std::error_code missing; typed == setting.value || exists(file, missing)) return rulesThroughSymlinks(file);
    }
    const std::filesystem::path configHome = environment.get("XDG_CONFIG_HOME").value_or("");
    return rulesThroughSymlinks((configHome.is_absolute() ? configHome : home / ".config") / usual);
}

using Rebase = std::string(const std::string& text, const std::filesystem::path& prefix);

/// The files of that name in the repository's directories above the project, outermost first.
std::string inheritedRules(const char* name, Rebase rebase, const SandboxLayout& layout, const TaskPlaces& places) {
    if (places.prefix.empty()) return "";
    std::string inherited;
    auto directory = layout.project;
    for (auto depth = std::ranges::count(places.prefix, '/'); depth >= 0; --depth) {
        directory = directory.parent_path();
        inherited.insert(0, rebase(readRuleFile(directory, name), layout.project.lexically_relative(directory)));
    }
    return inherited;
}

} // namespace

std::string readRuleFile(const std::filesystem::path& directory, const char* file) {
    try {
        return Directory(directory).read(file, maxRuleFileBytes).value_or("") + "\n";
    } catch (const Error&) {
        return "";
    }
}

std::string excludesOf(const SandboxLayout& layout, const TaskPlaces& places, const Environment& environment) {
    auto rules = (places.gitDirectory.empty() ? "node_modules/\n.venv/\n" : "") +
                 globalRules("excludesfile", "git/ignore", layout, places, environment);
    if (places.gitDirectory.empty()) return rules;
    if (places.prefix.empty()) return rules + readRuleFile(places.commonDirectory, "info/exclude");
    return rules + rulesBelow(readRuleFile(places.commonDirectory, "info/exclude"), places.prefix) +
           inheritedRules(".gitignore", rulesBelow, layout, places);
}

ConversionRules conversionRulesOf(const SandboxLayout& layout, const TaskPlaces& places,
                                  const Environment& environment) {
    constexpr std::array<std::string_view, 5> on{"input", "true", "yes", "on", "1"};
    const auto autoCrlf = readGitSettings(R"(^core\.autocrlf$)", layout.project, environment);
    ConversionRules rules{
        .hasAutoCrlf = !autoCrlf.empty() && std::ranges::contains(on, lowerCase(autoCrlf.back().value)),
        .outerAttributes = attributesBelow(globalRules("attributesfile", "git/attributes", layout, places, environment),
                                           places.prefix) +
                           inheritedRules(".gitattributes", attributesBelow, layout, places)};
    if (!places.commonDirectory.empty())
        rules.infoAttributes =
            attributesBelow(rulesThroughSymlinks(places.commonDirectory / "info/attributes"), places.prefix);
    return rules;
}

} // namespace airlock
