#include "app/desktop/models/failure_page.h"

#include "app/desktop/models/file_form.h"
#include "app/desktop/models/machine_form.h"
#include "app/desktop/models/project_list.h"
#include "engine/image/store.h"
#include "engine/proxy/dial/dialler.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/state/sandbox_lock.h"

#include "engine/vm/machine.h"
#include <QFile>
#include <QPointer>
#include <QRegularExpression>

namespace airlock {
namespace {

constexpr int portsTried = 100;

/// The lines around the one that a ConfigError names.
QString excerptFor(const Failure& failure) {
    QFile file(QFile::decodeName(failure.file.c_str()));
    if (failure.line == 0 || !failure.file.starts_with('/') || !file.open(QIODevice::ReadOnly)) return "";
    const auto lines = QTextStream(&file).read(4 << 20).split('\n');
    const int wrong = failure.line;
    QString text;
    for (int line = std::max(wrong - 2, 1); line <= std::min<qsizetype>(wrong + 2, lines.size()); ++line)
        text += QString::asprintf("%s%4d  ", line == wrong ? "▸" : " ", line) + lines[line - 1].left(200).remove('\r') +
                '\n';
    return shown(text.toStdString());
}

int freePortAfter(uint16_t taken) {
    for (int port = taken + 1; port <= std::min(taken + portsTried, UINT16_MAX); ++port) {
        try {
            bindLoopback(port, "");
            return port;
        } catch (const Error&) {
            continue;
        }
    }
    throw Error("No port near " + std::to_string(taken) + " is free. Choose one on the Sandbox page.");
}

/// The port is taken only on this machine, so the team's file stays as it is.
std::vector<Change> changesToHostPort(uint16_t from, int to, const ConfigEditor& editor) {
    for (const auto& entry : editor.entries({"network", "ports"})) {
        auto values = entry.values;
        auto* forwards = std::get_if<std::vector<std::string>>(&values[{"guest"}]);
        const auto isTaken = [&](const std::string& forward) {
            return forward.substr(0, forward.find(':')) == std::to_string(from);
        };
        if (!forwards || std::ranges::none_of(*forwards, isTaken) || values[{"enabled"}] == EditValue("false"))
            continue;
        auto& forward = *std::ranges::find_if(*forwards, isTaken);
        forward = std::to_string(to) + ":" + forward.substr(forward.find(':') + 1);
        values.erase({"enabled"});
        if (entry.sources == std::vector{editor.fileFor(Audience::Me).string()})
            return editor.rewrite(entry, values, Audience::Me);
        auto changes =
            editor.rewrite({{"network", "ports", entry.key.back() + "-" + std::to_string(to)}}, values, Audience::Me);
        changes.push_back(editor.set({"network", "ports", entry.key.back(), "enabled"}, false, Audience::Me));
        return changes;
    }
    throw Error("The config no longer forwards that port. Try again.");
}

} // namespace

FailurePage::FailurePage(ProjectContext& context, ProjectList& list, Project& project)
    : QObject(&project), context(context), list(list), project(project) {}

void FailurePage::show(const Failure& failure) {
    title = "The sandbox could not run";
    message = asSentence(failure.message).remove(shown(context.sources.project.native()) + "/");
    details = shown(failure.console) + "\n" + excerptFor(failure);
    auto next = explain(failure);
    details.remove(QRegularExpression("^\\n+|\\s+$"));
    const auto file = failure.file.starts_with('/') ? std::filesystem::path(failure.file)
                                                    : ConfigEditor(context.sources).fileFor(Audience::Team);
    const Fix edit{"config", "Edit " + shown(file.filename().native()) + "…",
                   [this, file, line = failure.line] { openConfigFile(context, file, line); }};
    const Fix retry{"retry", "Try again", context.restart};
    if (failure.kind == Failure::Kind::Config) next.insert(next.end(), {edit, retry});
    if (failure.kind != Failure::Kind::Config)
        next.insert(next.end(), {retry,
                                 edit,
                                 {"log", "Show the log", [this] { openLog(context); }},
                                 {"back", "Run something else", [this] { project.dismissFailure(); }}});
    offer(std::move(next));
}

std::vector<FailurePage::Fix> FailurePage::explain(const Failure& failure) {
    const auto subject = shown(failure.obstacle.subject);
    const auto reword = [&](const QString& heading, const QString& text, bool keepsOriginal) {
        if (keepsOriginal) details = message + "\n" + details;
        title = heading;
        message = text;
    };
    switch (failure.obstacle.kind) {
    case Obstacle::Kind::Image:
        reword("The image could not be loaded",
               "The reason is below. You can choose another image, or use the built-in one, which needs no download.",
               true);
        return imageFixes();
    case Obstacle::Kind::Login: {
        reword("The image needs a login", subject + " requires a login for this image, or has no image with this name.",
               false);
        auto all = imageFixes();
        all.insert(all.begin(), {"login", "Log in…", context.restart});
        return all;
    }
    case Obstacle::Kind::Variable:
        reword(subject + " is not set",
               "This project's config needs its value. Enter it once, and airlock saves it for all your projects.",
               false);
        return {{"variable", "Enter " + subject + "…", [this, name = failure.obstacle.subject] {
                     runThenStart([this, name](const std::stop_token& stop) {
                         context.prompter(stop).saveSecret(name, "This project's config needs this value.");
                     });
                 }}};
    case Obstacle::Kind::Port:
        reword("Port " + subject + " is in use",
               "The sandbox forwards this port, but something else on this machine is listening on it.", false);
        return portFixes(subject.toUShort());
    case Obstacle::Kind::Disk:
        reword("The sandbox's disk is damaged",
               "A repair saves what it can. Starting afresh discards what is installed. Your project's files are safe "
               "either way.",
               true);
        return {{"repair", "Repair the disk",
                 [this] {
                     runThenStart([this](const std::stop_token&) {
                         const SandboxLock lock(context.sources.home, context.layout);
                         repairDisk(context.layout.state, context.host.installation, confinedToFile);
                     });
                 }},
                {"remove", "Start afresh…", [this] { confirmRemoval(context, context.restart); }}};
    case Obstacle::Kind::None: break;
    }
    if (failure.kind == Failure::Kind::Config) title = "The config has an error";
    return {};
}

std::vector<FailurePage::Fix> FailurePage::imageFixes() {
    const auto useBuiltIn = [this] {
        saveChanges(
            context,
            [sources = context.sources](const ConfigEditor&) {
                return changesToImage(std::string(builtinImageName), Audience::Me, sources);
            },
            context.restart);
    };
    return {{"image", "Choose another image…", [this] { openMachineForm(context, true); }},
            {"builtin", "Use the built-in image", useBuiltIn}};
}

std::vector<FailurePage::Fix> FailurePage::portFixes(uint16_t port) {
    std::vector<Fix> all{{"port", "Use a free port", [this, port] {
                              const auto chosen = std::make_shared<int>(0);
                              const auto make = [port, chosen](const ConfigEditor& editor) {
                                  if (*chosen == 0) *chosen = freePortAfter(port);
                                  return changesToHostPort(port, *chosen, editor);
                              };
                              saveChanges(context, make, [this, chosen] {
                                  context.restart();
                                  context.notices.add(Notices::Level::Warning, "The sandbox now uses port " +
                                                                                   std::to_string(*chosen) +
                                                                                   " on this machine.");
                              });
                          }}};
    for (auto* other : list.projects()) {
        if (!other->usesHostPort(port)) continue;
        message = "The sandbox of " + other->name() + " is using it.";
        all.push_back({"stop", "Stop " + other->name(), [this, holder = QPointer(other)] {
                           if (!holder || !holder->sandbox()) return context.restart();
                           connect(holder, &Project::ended, this, context.restart, Qt::SingleShotConnection);
                           holder->stop();
                       }});
    }
    return all;
}

void FailurePage::showMissingFolder(const std::string& reason) {
    title = "This folder cannot be opened";
    message = shown(context.sources.project.string() + ": " + reason + ". If it has moved, open it in its new place.");
    details.clear();
    offer({{"open", "Open a folder…", [this] { list.browse(); }},
           {"retry", "Try again", context.reload},
           {"forget", "Remove from the list", [this] { list.forget(&project); }}});
}

void FailurePage::runThenStart(std::function<void(const std::stop_token&)> job) {
    const auto setBusy = [this](bool next) {
        isBusy = next;
        Q_EMIT changed();
    };
    setBusy(true);
    context.jobs.run(
        [=, this](const std::stop_token& stop) -> Jobs::Result {
            job(stop);
            return [=, this] {
                setBusy(false);
                context.restart();
            };
        },
        [=, this](const std::string& text) {
            setBusy(false);
            context.notices.add(Notices::Level::Error, text);
        });
}

void FailurePage::offer(std::vector<Fix> next) {
    offered = std::move(next);
    QList<Row> rows;
    for (const auto& fix : offered) rows.append({.key = fix.key, .title = fix.label, .on = rows.empty()});
    fixes->set(rows);
    Q_EMIT changed();
}

void FailurePage::choose(const QString& key) {
    const auto found = std::ranges::find(offered, key, &Fix::key);
    if (found != offered.end() && !isBusy) std::function(found->action)();
}

} // namespace airlock
