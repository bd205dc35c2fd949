#include "app/cli/await_answer.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/config/settings.h"
#include "engine/control/control_client.h"
#include "engine/control/run_values.h"
#include "engine/host/environment.h"
#include "engine/review/timeline.h"

namespace airlock {
namespace {

struct ListRow {
    ListedSandbox sandbox;
    SandboxLayout layout;
    bool isRunning = false;
    /// The number of checkpoints, and their size in bytes.
    std::pair<size_t, uint64_t> checkpoints;
    CheckpointSettings limits;
    /// Empty if the sandbox is stopped or has not answered.
    std::optional<ServiceStatus> status;

    QJsonObject json() const {
        const auto textOrNull = [](const std::string& text) { return text.empty() ? QJsonValue() : qt(text); };
        const auto number = [](uint64_t value) { return QJsonValue(static_cast<qint64>(value)); };
        const auto [used, size] = layout.state.diskUse();
        return {
            {"name", qt(sandbox.name)},
            {"project", qt(sandbox.project.native())},
            {"task", textOrNull(sandbox.task)},
            {"work_tree", qt(layout.workTree.native())},
            {"checkpoints", QJsonObject{{"count", number(checkpoints.first)},
                                        {"size", number(checkpoints.second)},
                                        {"max_count", number(limits.count)},
                                        {"max_size", number(limits.maxSize)}}},
            {"status", isRunning ? "running" : "stopped"},
            {"detached", status && status->isDetached},
            {"agent", textOrNull(sandbox.agent)},
            {"waiting_approvals", isRunning && !status ? QJsonValue() : number(status ? status->waitingApprovals : 0)},
            {"memory", number(sandbox.memory)},
            {"memory_used", status && status->memoryUsed > 0 ? number(status->memoryUsed) : QJsonValue()},
            {"disk", QJsonObject{{"used", number(used)}, {"size", number(size)}}}};
    }

    std::vector<std::string> cells() const {
        const auto orDash = [](const std::string& text) { return text.empty() ? "-" : text; };
        const auto [used, size] = layout.state.diskUse();
        return {sandbox.name,
                isRunning ? "running" : "stopped",
                orDash(sandbox.agent),
                status      ? std::to_string(status->waitingApprovals)
                : isRunning ? "?"
                            : "-",
                (status && status->memoryUsed > 0 ? formatSize(status->memoryUsed) + " / " : "") +
                    formatSize(sandbox.memory),
                size == 0 ? "-" : formatSize(used) + " / " + formatSize(size),
                checkpoints.first == 0
                    ? "-"
                    : std::to_string(checkpoints.first) + " (" + formatSize(checkpoints.second) + ")",
                sandbox.project.string() + (sandbox.task.empty() ? "" : " (task " + sandbox.task + ")")};
    }
};

/// A damaged checkpoint store or broken settings must not keep a sandbox from being listed.
std::pair<size_t, uint64_t> useOf(const CheckpointStore& store) {
    try {
        return {store.read().checkpoints.size(), store.size()};
    } catch (const Error&) {
        return {0, store.size()};
    }
}

CheckpointSettings limitsOfCheckpoints(const std::filesystem::path& home) {
    try {
        return loadSettings(home).checkpoints;
    } catch (const Error&) {
        return {};
    }
}

} // namespace

int listCommand(bool json, CommandContext context) {
    const auto home = context.environment.home();
    const SandboxList list(home);
    std::vector<ListRow> rows;
    const auto limits = limitsOfCheckpoints(home);
    for (const auto& sandbox : list.all()) {
        const auto layout = sandbox.layout(home);
        rows.push_back({sandbox, layout, list.isRunning(sandbox),
                        useOf(CheckpointStore(layout.data(home).checkpoints())), limits});
    }

    // Probe in parallel, so that unresponsive sandboxes cost one timeout in total.
    auto io = kj::setupAsyncIo();
    kj::Vector<kj::Promise<void>> probes;
    for (auto& row : rows) {
        if (!row.isRunning) continue;
        probes.add(kj::evalNow([&] { return probeService(connectToListed(row.sandbox, home), io); })
                       .then([&row](std::optional<ServiceStatus> status) { row.status = std::move(status); },
                             [](kj::Exception&&) {}));
    }
    awaitAnswer(kj::joinPromises(probes.releaseAsArray()), context.signals, io);

    if (json) {
        QJsonArray array;
        for (const auto& row : rows) array.append(row.json());
        return printJson(QJsonDocument(array).toJson().toStdString());
    }
    std::vector<std::vector<std::string>> table{
        {"NAME", "STATUS", "AGENT", "APPROVALS", "MEMORY", "DISK", "CHECKPOINTS", "PROJECT"}};
    for (const auto& row : rows) table.push_back(row.cells());
    rows.empty() ? context.console.say("There are no sandboxes yet. Start one with `airlock run` or `airlock start`.")
                 : printTable(std::move(table));
    return 0;
}

} // namespace airlock
