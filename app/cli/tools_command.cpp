#include "app/cli/tools_command.h"

#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/tools/semver.h"
#include "engine/tools/tool_store.h"

#include <QDateTime>
#include <QTimeZone>

#include <algorithm>
#include <set>

namespace airlock {
namespace {

std::vector<CachedTool> toolsNamed(std::vector<CachedTool> tools, const std::vector<std::string>& names) {
    const auto isNamed = [](const CachedTool& tool, const std::string& name) {
        return tool.package == name || std::ranges::contains(tool.names, name);
    };
    for (const auto& name : names) {
        if (std::ranges::any_of(tools, [&](const CachedTool& tool) { return isNamed(tool, name); })) continue;
        std::set<std::string> known;
        for (const auto& tool : tools) known.insert(tool.names.begin(), tool.names.end());
        throw Error("no tool named \"" + printable(name) + "\" is cached. " +
                    (known.empty() ? "A tool is installed when a sandbox that uses it starts."
                                   : "The cached tools are: " + join({known.begin(), known.end()}) + "."));
    }
    std::erase_if(tools, [&](const CachedTool& tool) {
        return !names.empty() && std::ranges::none_of(names, [&](const auto& name) { return isNamed(tool, name); });
    });
    return tools;
}

/// Returns what happened, as a sentence.
std::string updateOneTool(ToolStore& store, const CachedTool& tool, const ToolOptions& options, Console& console) {
    const auto subject = join(tool.names) + " (" + tool.platform.name() + ")";
    if (SemanticVersion::parse(tool.requested)) return subject + " is pinned to " + tool.version + ".";
    const auto updated = store.update(tool, options, console);
    if (!updated)
        return "Skipped " + subject + ": it came from " + tool.registry + ", which is not your npm registry now.";
    if (updated->version == tool.version) return subject + " is up to date, at " + tool.version + ".";
    return "Updated " + subject + " from " + tool.version + " to " + updated->version +
           ". Sandboxes get it when they next start.";
}

} // namespace

int listToolsCommand(bool json, CommandContext context) {
    QJsonArray array;
    std::vector<std::vector<std::string>> rows{{"NAME", "PACKAGE", "VERSION", "PLATFORM", "SIZE", "USED BY"}};
    for (const auto& tool : ToolStore(context.environment, context.installation).list()) {
        const std::vector<std::string> projects(tool.users.begin(), tool.users.end());
        const auto checked = QDateTime::fromSecsSinceEpoch(tool.checked.time_since_epoch().count(), QTimeZone::UTC);
        array.append(QJsonObject{{"names", arrayOf(tool.names)},
                                 {"package", qt(tool.package)},
                                 {"requested", qt(tool.requested)},
                                 {"version", qt(tool.version)},
                                 {"platform", qt(tool.platform.name())},
                                 {"registry", qt(tool.registry)},
                                 {"checked", checked.toString(Qt::ISODate)},
                                 {"size", static_cast<qint64>(tool.bytes)},
                                 {"used_by", arrayOf(projects)}});
        rows.push_back({join(tool.names), tool.package + "@" + tool.requested, tool.version, tool.platform.name(),
                        formatSize(tool.bytes), projects.empty() ? "-" : join(projects)});
    }
    if (json) return printJson(QJsonDocument(array).toJson().toStdString());
    array.empty() ? context.console.say("No tools are cached.") : printTable(rows);
    return 0;
}

int updateToolsCommand(const std::vector<std::string>& names, CommandContext context) {
    ToolStore store(context.environment, context.installation);
    const auto tools = toolsNamed(store.list(), names);
    if (tools.empty()) context.console.say("No tools are cached.");
    const SignalWatch watch(context.signals);
    const ToolOptions options{.offline = context.environment.isOn("AIRLOCK_OFFLINE"), .stop = watch.token()};
    int code = 0;
    for (const auto& tool : tools) {
        try {
            context.console.say(updateOneTool(store, tool, options, context.console));
        } catch (const Cancelled&) {
            throw;
        } catch (const Error& reason) { // the others can still be updated
            context.console.error("Error", reason.what());
            code = exitFailure;
        }
    }
    return code;
}

int pruneToolsCommand(CommandContext context) {
    const auto freed = ToolStore(context.environment, context.installation).prune();
    context.console.say(freed == 0 ? "There are no unused tools."
                                   : "Removed " + formatSize(freed) + " of unused tools.");
    return 0;
}

} // namespace airlock
