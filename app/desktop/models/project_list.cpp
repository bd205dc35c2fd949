#include "app/desktop/models/project_list.h"

#include "engine/base/error.h"

#include <QFile>
#include <QSettings>

#include <unistd.h>

namespace airlock {
namespace {

constexpr int mostRemembered = 20;

} // namespace

ProjectList::ProjectList(const Host& host, Shell& shell, QSettings& memory) : host(host), shell(shell), memory(memory) {
    try {
        settings = loadMonitorSettings(host.environment.home());
    } catch (const ConfigError& fault) {
        settings = loadMonitorSettings("/dev/null");
        question->confirm({"Your settings have a mistake",
                           std::string(fault.what()) + "\n\nUntil it is mended, the usual keys and buffers are used.",
                           "OK"},
                          [] {});
    }
    lookout.callOnTimeout(this, [this] {
        if (shownProject) shownProject->lookForSandbox();
    });
    lookout.start(1500);
}

/// Before the settings that they refer to.
ProjectList::~ProjectList() {
    qDeleteAll(findChildren<Project*>(Qt::FindDirectChildrenOnly));
}

void ProjectList::restore() {
    const int size = memory.beginReadArray("projects");
    for (int at = 0; at < std::min(size, mostRemembered); ++at) {
        memory.setArrayIndex(at);
        const std::filesystem::path folder = memory.value("path").toByteArray().toStdString();
        if (folder.is_absolute()) add(folder)->command = memory.value("command").toString();
    }
    memory.endArray();
}

void ProjectList::remember() {
    memory.remove("projects");
    memory.beginWriteArray("projects");
    for (int at = 0; auto* project : list.last(std::min(count(), mostRemembered))) {
        memory.setArrayIndex(at++);
        memory.setValue("path", QByteArray::fromStdString(project->folder()));
        memory.setValue("command", project->command);
    }
    memory.endArray();
}

Project* ProjectList::add(const std::filesystem::path& folder) {
    auto* project = new Project(folder, host, settings, shell, this);
    beginInsertRows({}, count(), count());
    list.append(project);
    endInsertRows();
    Q_EMIT added(project);
    Q_EMIT changed();
    return project;
}

void ProjectList::open(const QString& path) {
    const std::filesystem::path typed = QFile::encodeName(path).toStdString();
    std::error_code fault;
    const auto folder = canonical(typed, fault);
    if (!fault && !is_directory(folder, fault)) {
        return question->confirm(
            {typed.filename().string() + " is a file",
             "airlock works on a whole project folder. Open " + folder.parent_path().string() + " instead?",
             "Open the folder"},
            [this, folder] { open(QFile::decodeName(folder.parent_path().c_str())); });
    }
    if (!fault && access(folder.c_str(), R_OK | X_OK) != 0) fault.assign(errno, std::generic_category());
    if (fault) {
        return question->confirm(
            {"This folder cannot be opened",
             typed.string() + ": " + fault.message() + ". Check that it is there, and yours to read.",
             "Choose another"},
            [this] { browse(); });
    }
    const auto known = std::ranges::find(list, folder, &Project::folder);
    shownProject = known == list.end() ? add(folder) : *known;
    shownProject->load(true);
    Q_EMIT currentChanged();
    remember();
}

void ProjectList::setCurrent(Project* project) {
    if (std::exchange(shownProject, project) == project) return;
    if (project) project->load();
    Q_EMIT currentChanged();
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
    if (shownProject == project) setCurrent(nullptr);
    beginRemoveRows({}, at, at);
    list.removeAt(at);
    endRemoveRows();
    project->deleteLater();
    Q_EMIT changed();
    remember();
}

void ProjectList::showProjectMenu(Project* project, QPointF at) {
    MenuItem item{project->ownsSandbox() ? "Stop it to take it off the list" : "Take it off the list"};
    if (!project->ownsSandbox()) item.action = [this, project] { forget(project); };
    shell.showMenu({{project->path()}, item}, at);
}

} // namespace airlock
