#include "app/desktop/models/sandbox_page.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/file_form.h"
#include "app/desktop/models/machine_form.h"
#include "app/desktop/models/prompt_queue.h"
#include "engine/base/text.h"
#include "engine/sandbox/plan/image_choice.h"
#include "engine/state/removal.h"
#include "engine/state/sandbox_lock.h"
#include "engine/state/task_directory.h"
#include "engine/trust/trust.h"
#include "engine/vault/vault.h"

namespace airlock {

QList<Row> SandboxPage::factsOf(const Config& config, const ConfigSources& sources, const SandboxLayout& layout) {
    const auto& state = layout.state;
    const auto run = state.readRecord();
    auto sections = describeSandbox(config);
    // These have lists of their own.
    std::erase_if(sections, [](const OverviewSection& section) {
        return QStringList{"daemons", "mounts", "mask", "cache", "env"}.contains(shown(section.table));
    });
    if (sections.empty() || sections.front().table != "vm") sections.insert(sections.begin(), {"Machine"});
    auto& rowsOfMachine = sections.front().rows;
    rowsOfMachine.insert(
        rowsOfMachine.begin(),
        {{"Image", nextImageName(config, run)},
         {"Resources", counted(config.vm.cpus, "CPU") + " and " + formatSize(config.vm.memory) + " of memory"},
         {"Disk", formatSize(config.disk.size) + ", using " + formatSize(state.diskUse().first) + " on this machine"},
         {"Last started", run ? formatTime(run->time, "%F %R") : "Never"}});
    if (!layout.task.empty()) {
        rowsOfMachine.push_back({"Copy", layout.workTree});
        for (const auto& [configured, actual] : TaskDirectory(layout).ports())
            rowsOfMachine.push_back(
                {"Port " + std::to_string(configured), "is at 127.0.0.1:" + std::to_string(actual) + " for this task"});
    }
    for (auto& section : describeNetwork(config.network)) {
        if (section.table == "hosts" || section.table == "sockets") sections.push_back(std::move(section));
    }
    std::ranges::move(describeTrust(config, sources), std::back_inserter(sections));

    QList<Row> rows;
    for (const auto& [heading, lines, table] : sections) {
        rows.append({.key = shown(heading), .title = shown(heading), .on = true});
        for (const auto& [name, text] : lines) rows.append({shown(name), shown(name), shown(text)});
    }
    return rows;
}

void SandboxPage::show(const QList<Row>& rows, const Config& config) {
    const auto afterMachine = std::ranges::find(rows.begin() + 1, rows.end(), true, &Row::on);
    machine->set({rows.begin() + 1, afterMachine});
    facts->set({afterMachine, rows.end()});
    configured = config.daemons;
    refreshDaemons();
}

void SandboxPage::refreshDaemons() {
    using enum DaemonEvent::State;
    QList<Row> rows;
    for (const auto& daemon : configured) {
        const auto found = context.dashboard.daemons.find(daemon.name);
        const bool isKnown = found != context.dashboard.daemons.end();
        const auto state = isKnown ? found->second.state : Stopped;
        rows.append({QString::fromStdString(daemon.name), shown(daemon.name), shown(join(daemon.command, " ")),
                     isKnown ? shown(stateOf(found->second)) : "not started",
                     state == Running      ? "good"
                     : state == Failed     ? "bad"
                     : state == Restarting ? "warn"
                                           : "muted",
                     0, isKnown && context.sandbox});
    }
    daemons->set(rows);
}

void SandboxPage::showLog(const QString& daemon) {
    if (!context.sandbox) return;
    context.sandbox->readDaemonLog(daemon.toStdString(), [this, daemon](const std::string& text) {
        daemonLog = text.empty() ? daemon + " has written nothing yet." : shown(text).trimmed();
        Q_EMIT changed();
    });
}

void SandboxPage::withVault(std::function<void(Vault&)> change) {
    context.jobs.run([this, change](const std::stop_token& stop) -> Jobs::Result {
        const auto& host = context.host;
        const auto storage = loadSettings(host.environment.home()).vaultStorage;
        if (storage == VaultStorage::Disabled)
            throw Error("The vault is disabled. See vault.storage in ~/.airlock/settings.toml.");
        auto prompter = context.prompter(stop);
        Vault vault(storage, host.environment, prompter, host.installation);
        change(vault);
        QList<Row> rows;
        for (const auto& secret : vault.secrets()) {
            rows.append({QString::fromStdString(secret.name), shown(secret.name), shown(maskedPreview(secret.value)),
                         shown(formatTime(secret.savedAt, "%F"))});
        }
        return [this, rows] {
            secrets->set(rows);
            vaultOpen = true;
            Q_EMIT changed();
        };
    });
}

void SandboxPage::openVault() {
    withVault([](Vault&) {});
}

void SandboxPage::addSecret() {
    context.jobs.run([this](const std::stop_token& stop) -> Jobs::Result {
        context.prompter(stop).saveSecret("", "Any of your projects can then use it as ${NAME}.");
        return [this] { openVault(); };
    });
}

void SandboxPage::editMachine() {
    openMachineForm(context);
}

void SandboxPage::editFile(bool isPersonal) {
    openConfigFile(context, ConfigEditor(context.sources).fileFor(isPersonal ? Audience::Me : Audience::Team));
}

void SandboxPage::showSandboxLog() {
    openLog(context);
}

void SandboxPage::removeSecret(const QString& name) {
    context.prompts.confirm(
        {"Remove " + name.toStdString() + "?", "Projects that need it will not start until it is saved again.",
         "Remove", true},
        [this, name] { withVault([name = name.toStdString()](Vault& vault) { vault.removeSecret(name); }); });
}

void SandboxPage::revokeTrust() {
    context.jobs.run([this](const std::stop_token&) -> Jobs::Result {
        Trust(context.sources.home, context.sources.project).revoke();
        return [this] {
            context.notices.add(Notices::Level::Success, "Trust is revoked. The next start asks again.");
            context.reload();
        };
    });
}

void SandboxPage::removeSandbox() {
    context.layout.task.empty() ? confirmRemoval(context, context.reload) : Q_EMIT discardRequested();
}

void confirmRemoval(ProjectContext& context, const std::function<void()>& done) {
    const auto remove = [&context, done](const std::stop_token&) -> Jobs::Result {
        if (context.layout.task.empty()) {
            airlock::removeSandbox(context.layout, context.host.environment, context.host.installation);
        } else { // its copy of the project stays
            const SandboxLock lock(context.sources.home, context.layout);
            context.layout.state.remove(context.sources.home);
        }
        return [&context, done] {
            context.notices.add(Notices::Level::Success, "Sandbox removed.");
            done();
        };
    };
    context.prompts.confirm({"Remove the sandbox?",
                             "Everything on its disk is discarded. The project's own files and its config stay.",
                             "Remove", true},
                            [&context, remove] { context.jobs.run(remove); });
}

} // namespace airlock
