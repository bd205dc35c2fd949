#include "engine/agent/agent_state.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/base/paths.h"
#include "engine/base/pinned_file.h"
#include "engine/config/project_data.h"
#include "engine/events/events.h"

#include <algorithm>

namespace airlock {
namespace {

constexpr size_t maxSettingsBytes = 16 << 20;

QJsonValue merged(const QJsonValue& present, const QJsonValue& wanted, bool keepsPresent) {
    if (present.isObject() && wanted.isObject()) {
        auto object = present.toObject();
        const auto members = wanted.toObject();
        for (const auto& key : members.keys()) object[key] = merged(object.value(key), members[key], keepsPresent);
        return object;
    }
    if (keepsPresent && !present.isUndefined()) return present;
    if (!present.isArray() || !wanted.isArray()) return wanted;
    auto array = present.toArray();
    for (const auto& item : wanted.toArray()) {
        if (!array.contains(item)) array.append(item);
    }
    return array;
}

/// Some agents open their JSON with lines of comments.
size_t endOfLeadingComments(const std::string& text) {
    size_t end = 0;
    while (text.compare(end, 2, "//") == 0) end = std::min(text.find('\n', end), text.size() - 1) + 1;
    return end;
}

void mergeIntoFile(const std::filesystem::path& directory, const std::filesystem::path& relative,
                   const QJsonObject& wanted, bool keepsPresent) {
    auto parent = directory;
    for (const auto& part : relative.parent_path()) {
        if (is_symlink(parent /= part)) throw Error(parent.string() + " is a symlink");
        makeDirectories(parent);
    }
    const PinnedFile file(parent / relative.filename());
    const auto text = file.read(maxSettingsBytes).value_or("");
    const auto start = endOfLeadingComments(text);
    const auto body = QByteArray::fromStdString(text.substr(start)).trimmed();
    const auto present = QJsonDocument::fromJson(body.isEmpty() ? "{}" : body);
    if (!present.isObject()) throw Error(file.path().string() + " is not a JSON object");
    if (const auto result = merged(present.object(), wanted, keepsPresent).toObject(); result != present.object())
        file.write(text.substr(0, start) + jsonText(result));
}

} // namespace

void addAgentMounts(Config& config, const ProjectData& data, bool sharesPersonalFiles, EventSink& events) {
    const auto& agent = *config.agent;
    const auto takes = [](const std::string& target) {
        return [target](const MountConfig& mount) { return expandPath(mount.target, "~", "") == target; };
    };
    for (const auto& directory : agent.state) {
        for (const auto& mount : config.mounts) {
            if (!takes(directory)(mount) || mount.isForAgent) continue;
            events.publish(
                NoticeEvent{NoticeEvent::Level::Warning, "mounts." + mount.name + " is not used: `airlock run` keeps " +
                                                             directory + " per project. To use the mount, set agents." +
                                                             agent.name + ".state = []."});
        }
        std::erase_if(config.mounts, takes(directory));
        config.mounts.push_back({.name = agent.ruleName(),
                                 .source = data.agentState(agent.name, directory),
                                 .target = directory,
                                 .missing = MountConfig::Missing::CreateDirectory,
                                 .createMode = 0700,
                                 .isForAgent = true});
    }
    for (const auto& path : sharesPersonalFiles ? agent.personal : std::vector<std::string>()) {
        if (std::ranges::any_of(config.mounts, takes(path))) continue;
        config.mounts.push_back({.name = agent.ruleName() + "-personal",
                                 .source = path,
                                 .target = path,
                                 .readOnly = true,
                                 .missing = MountConfig::Missing::Ignore,
                                 .isForAgent = true});
    }
}

void mergeAgentSettings(const AgentContext& context, const ProjectData& data, EventSink& events) {
    const auto& agent = *context.config.agent;
    const auto apply = [&](const AgentTemplates& entries, bool keepsPresent) {
        for (const auto& [path, text] : entries) {
            const auto directory = std::ranges::find_if(
                agent.state, [&](const std::string& state) { return path != state && isWithin(path, state); });
            if (directory == agent.state.end()) continue; // the user's own mounts are never written to
            try {
                mergeIntoFile(data.agentState(agent.name, *directory), path.substr(directory->size() + 1),
                              jsonObjectIn(context.expand(text, true)), keepsPresent);
            } catch (const std::runtime_error& error) {
                events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                                           "Cannot update " + path + " for " + agent.title + ": " + error.what() +
                                               ". Fix or remove that file, or the agent may ask first-run questions."});
            }
        }
    };
    apply(agent.defaults, true);
    apply(agent.merge, false);
    for (const auto& credential : agent.credentials) {
        if (context.variables.contains(credential.env)) apply(credential.merge, false);
    }
}

} // namespace airlock
