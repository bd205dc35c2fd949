#include "engine/trust/trust.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/events/events.h"
#include "engine/events/prompter.h"
#include "engine/image/digest.h"

#include <algorithm>

namespace airlock {
namespace {

constexpr int trustFormatVersion = 1;
constexpr size_t maxFileBytes = 64 << 20;

} // namespace

Trust::Trust(const std::filesystem::path& home, std::filesystem::path path)
    : project(std::move(path)), file(home / ".airlock/trust" / (hexOf(digestOf(project.native())) + ".json")) {}

std::set<std::string> Trust::granted() const {
    const auto record = jsonObjectIn(readFile(file, maxFileBytes).value_or(""));
    if (record["version"].toInt() > trustFormatVersion) {
        throw Error(file.string() + " was written by a newer airlock. Upgrade, or run `airlock trust revoke`.");
    }
    const auto texts = stringsIn(record["granted"]);
    return {texts.begin(), texts.end()};
}

std::vector<HostPermission> Trust::missing(std::vector<HostPermission> permissions) const {
    const auto known = granted();
    std::erase_if(permissions, [&](const HostPermission& permission) { return known.contains(permission.text); });
    return permissions;
}

void Trust::grant(const std::vector<HostPermission>& permissions) const {
    if (permissions.empty()) return;
    auto all = granted();
    for (const auto& permission : permissions) all.insert(permission.text);
    makeDirectories(file.parent_path(), 0700);
    writeFileAtomically(file,
                        jsonText({{"version", trustFormatVersion},
                                  {"project", qt(project.native())},
                                  {"granted", arrayOf({all.begin(), all.end()})}}),
                        0600);
}

bool Trust::revoke() const {
    return std::filesystem::remove(file);
}

void Trust::obtain(const std::vector<HostPermission>& permissions, bool required, Prompter& prompter,
                   EventSink& events) const {
    const auto open = missing(permissions);
    if (open.empty()) return;
    std::vector<std::string> texts(open.size());
    std::ranges::transform(open, texts.begin(), &HostPermission::text);
    if (const auto answer = prompter.askTrust(texts)) {
        if (*answer) return grant(open);
        throw Error("the project is not trusted, so nothing was started. To run it without those entries, switch them "
                    "off in airlock.local.toml.");
    }
    if (required || std::ranges::any_of(open, &HostPermission::needsExplicitGrant)) {
        throw Error("this project is not yet trusted to:\n" + listOf(open) +
                    "\nTo agree to that, run `airlock trust grant` in it.");
    }
    events.publish(NoticeEvent{.text = "With nobody to ask, this project's config may:\n" + listOf(open)});
}

std::vector<OverviewSection> describeTrust(const Config& config, const ConfigSources& sources) {
    const auto granted = Trust(sources.home, sources.project).granted();
    OverviewSection section{"Takes from the host"};
    for (const auto& permission : permissionsOf(config, sources))
        section.rows.push_back({granted.contains(permission.text) ? "trusted" : "not yet trusted", permission.text});
    return section.rows.empty() ? std::vector<OverviewSection>() : std::vector{section};
}

std::string listOf(const std::vector<HostPermission>& permissions) {
    std::string text;
    for (const auto& permission : permissions) text += (text.empty() ? "  - " : "\n  - ") + permission.text;
    return text;
}

} // namespace airlock
