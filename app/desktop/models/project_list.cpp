#include "app/desktop/models/project_list.h"

#include "engine/base/error.h"
#include "engine/state/sandbox_list.h"

#include <QFile>
#include <QSettings>

#include "engine/state/task_directory.h"
#include <unistd.h>

namespace airlock {
namespace {

constexpr int mostRemembered = 20;
constexpr std::chrono::milliseconds sandboxPollInterval{1500};

} // namespace

ProjectList::ProjectList(const Host& host, Shell& shell, QSettings& memory)
    : inbox(new ApprovalInbox(*this, shell)), host(host), shell(shell), memory(memory) {
    try {
        settings = loadMonitorSettings(host.environment.home());
    } catch (const ConfigError& error) {
        settings = loadMonitorSettings("/dev/null");
        prompts->inform("Your settings have an error",
                        std::string(error.what()) + "\n\nUntil you fix it, the default keys and buffers are used.");
    }
    preferences = new Preferences(memory, settings.scrollback, this);
    polling.callOnTimeout(this, &ProjectList::lookForSandboxes);
    polling.start(sandboxPollInterval);
}

/// Destroys the projects before the settings that they refer to.
ProjectList::~ProjectList() {
    list.clear();
    qDeleteAll(findChildren<Project*>(Qt::FindDirectChildrenOnly));
}

void ProjectList::restore() {
    const std::filesystem::path last = memory.value("current").toByteArray().toStdString();
    const int size = memory.beginReadArray("projects");
    for (int at = 0; at < std::min(size, mostRemembered); ++at) {
        memory.setArrayIndex(at);
        const std::filesystem::path folder = memory.value("path").toByteArray().toStdString();
        if (!folder.is_absolute() || find(folder)) continue;
        auto& choice = *findOrAdd(SandboxLayout::of(folder))->choice;
        choice.command = memory.value("command").toString();
        choice.asks = memory.value("asks").toBool();
        choice.setAgent(memory.value("agent").toString());
    }
    memory.endArray();
    if (find(last)) setCurrent(find(last));
    lookForSandboxes();
}

void ProjectList::remember() {
    if (shownProject) memory.setValue("current", QByteArray::fromStdString(shownProject->context.sources.project));
    memory.remove("projects");
    memory.beginWriteArray("projects");
    auto folders = list;
    folders.removeIf([](const Project* project) { return project->isTask(); }); // the sandbox list has them
    for (int at = 0; auto* project : folders.last(std::min<qsizetype>(folders.size(), mostRemembered))) {
        memory.setArrayIndex(at++);
        memory.setValue("path", QByteArray::fromStdString(project->folder()));
        memory.setValue("command", project->choice->command);
        memory.setValue("agent", project->choice->agentName());
        memory.setValue("asks", project->choice->asks);
    }
    memory.endArray();
}

QString ProjectList::usualAgent() const {
    return memory.value("agent", "claude").toString();
}

Project* ProjectList::find(const std::filesystem::path& folder) const {
    const auto found = std::ranges::find_if(
        list, [&](const Project* project) { return project->folder().native() == folder.native(); });
    return found == list.end() ? nullptr : *found;
}

Project* ProjectList::findOrAdd(const SandboxLayout& layout) {
    if (auto* known = find(layout.workTree)) return known;
    int at = count();
    if (!layout.task.empty()) {
        at = static_cast<int>(list.indexOf(findOrAdd(SandboxLayout::of(layout.project)))) + 1;
        while (at < count() && list[at]->isTask()) ++at;
    }
    auto* project = new Project(layout, host, shell, *this);
    beginInsertRows({}, at, at);
    list.insert(at, project);
    endInsertRows();
    connect(project, &Project::approvalsChanged, inbox, &ApprovalInbox::refresh);
    connect(project, &Project::phaseChanged, this, [this, project] {
        if (project->phase() != Project::Starting) return;
        if (!project->choice->agentName().isEmpty()) memory.setValue("agent", project->choice->agentName());
        remember();
    });
    Q_EMIT added(project);
    Q_EMIT changed();
    return project;
}

void ProjectList::lookForSandboxes() {
    if (std::exchange(isLooking, true)) return;
    jobs.run([this, shownFolder = shownProject ? shownProject->folder() : ""](const std::stop_token&) -> Jobs::Result {
        const auto home = host.environment.home();
        const SandboxList sandboxes(home);
        std::vector<std::pair<ListedSandbox, bool>> found;
        for (const auto& sandbox : sandboxes.all()) found.emplace_back(sandbox, sandboxes.isRunning(sandbox));
        // A sandbox of an earlier version, or of another HOME, is in no list.
        const bool isShownRunning = !shownFolder.empty() && isRunning(home, SandboxLayout::of(shownFolder));
        return [=, this] {
            isLooking = false;
            listed.clear();
            for (const auto& [sandbox, runs] : found) adopt(sandbox, runs);
            forgetRemovedTasks();
            if (isShownRunning && find(shownFolder)) find(shownFolder)->attach();
        };
    });
}

void ProjectList::adopt(const ListedSandbox& sandbox, bool isRunning) {
    const auto layout = sandbox.layout(host.environment.home());
    if (!layout.task.empty() && !TaskDirectory(layout).exists()) return; // it has just been discarded
    listed.insert(layout.workTree);
    if (!find(layout.workTree)) findOrAdd(layout)->choice->setAgent(QString::fromStdString(sandbox.agent));
    if (isRunning) find(layout.workTree)->attach();
}

void ProjectList::forgetRemovedTasks() {
    for (auto* project : QList(list)) {
        const bool isIdle =
            project->phase() == Project::Stopped || (project->phase() == Project::Loading && project != shownProject);
        if (project->isTask() && isIdle && !TaskDirectory(project->context.layout).exists()) forget(project);
    }
}

void ProjectList::open(const QString& path) {
    const std::filesystem::path typed = QFile::encodeName(path).toStdString();
    std::error_code error;
    const auto folder = canonical(typed, error);
    if (!error && !is_directory(folder, error)) {
        return prompts->confirm(
            {typed.filename().string() + " is a file",
             "airlock works on a whole project folder. Open " + folder.parent_path().string() + " instead?",
             "Open the folder"},
            [this, folder] { open(QFile::decodeName(folder.parent_path().c_str())); });
    }
    if (!error && access(folder.c_str(), R_OK | X_OK) != 0) error.assign(errno, std::generic_category());
    if (error) {
        return prompts->confirm(
            {"This folder cannot be opened",
             typed.string() + ": " + error.message() + ". Check that it exists and that you can read it.",
             "Choose another"},
            [this] { browse(); });
    }
    auto* project =
        findOrAdd(TaskDirectory::around(folder, host.environment.home()).value_or(SandboxLayout::of(folder)));
    project->load(true);
    setCurrent(project);
    remember();
}

void ProjectList::show(Project* project, Page next) {
    if (shownProject == project && shownPage == next) return;
    shownProject = project;
    shownPage = next;
    if (project) (lastShown = project)->load();
    inbox->setListed(next == Approvals);
    Q_EMIT currentChanged();
    remember();
}

bool ProjectList::showLastProject() {
    if (lastShown && list.contains(lastShown)) setCurrent(lastShown);
    if (shownProject) return true;
    if (auto* last = find(memory.value("current").toByteArray().toStdString())) setCurrent(last);
    return shownProject != nullptr;
}

void ProjectList::setDragging(bool next) {
    dragging = next;
    Q_EMIT changed();
}

void ProjectList::browse() {
    shell.chooseFolder([this](const QString& path) { open(path); });
}

void ProjectList::forget(Project* project) {
    const int at = static_cast<int>(list.indexOf(project));
    if (at < 0 || project->ownsSandbox()) return;
    if (!project->isTask() && at + 1 < count() && list[at + 1]->isTask()) return; // it still has tasks
    if (shownProject == project) setCurrent(project->isTask() ? find(project->context.sources.project) : nullptr);
    beginRemoveRows({}, at, at);
    list.removeAt(at);
    endRemoveRows();
    project->deleteLater();
    Q_EMIT changed();
    remember();
}

void ProjectList::showProjectMenu(Project* project, QPointF at) {
    const auto shownFirst = [this, project](const std::function<void()>& action) {
        return [this, project, action] {
            setCurrent(project); // for any question that it asks
            action();
        };
    };
    std::vector<MenuItem> items{{project->path()}};
    if (project->sandbox() || project->ownsSandbox()) {
        items.push_back({"Stop", shownFirst([project] { project->requestStop(); })});
    } else if (project->isTask()) {
        items.push_back({"Start", shownFirst([project] { project->load(true); })});
    } else if (listed.contains(project->folder())) {
        items.push_back({"Start", shownFirst([project] { project->load(true); })});
        items.push_back({"Remove the sandbox…", shownFirst([this, project] {
                             confirmRemoval(project->context, [this, project] { forget(project); });
                         })});
    } else {
        items.push_back({"Remove from the list", [this, project] { forget(project); }});
    }
    items.insert(items.end(), {{}, {"Review", shownFirst([project] { project->setPage(Project::Changes); })}});
    if (project->isTask()) {
        items.push_back({"Apply", shownFirst([project] { project->applyTask(); })});
        items.push_back({"Discard…", shownFirst([project] { project->discardTask(); })});
    } else if (project->phase() != Project::New) {
        items.push_back({"New task…", shownFirst([project] { project->newTask(); })});
    }
    shell.showMenu(std::move(items), at);
}

} // namespace airlock
