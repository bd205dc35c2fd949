#include "app/desktop/window/main_window.h"

#include "app/desktop/look/theme.h"
#include "app/desktop/window/notifications.h"
#include "app/desktop/window/terminal_area.h"
#include "app/desktop/window/terminal_paste.h"

#include <QApplication>
#include <QCloseEvent>
#include <QDir>
#include <QFileDialog>
#include <QFontDatabase>
#include <QLoggingCategory>
#include <QMenu>
#include <QMimeData>
#include <QQmlComponent>
#include <QQmlEngine>
#include <QQuickItem>
#include <QQuickStyle>
#include <QQuickWidget>

namespace airlock {
namespace {

constexpr int layoutVersion = 1;

QString memoryFile(const Environment& environment) {
    const auto folder = environment.get("XDG_CONFIG_HOME").value_or("");
    return QFile::decodeName(
        ((folder.starts_with('/') ? std::filesystem::path(folder) : environment.home() / ".config") /
         "airlock/desktop.ini")
            .c_str());
}

void fill(QMenu& menu, const std::vector<MenuItem>& items) {
    for (const auto& item : items) {
        const auto label = QString(item.label).replace('&', "&&");
        if (label.isEmpty()) {
            menu.addSeparator();
        } else if (!item.children.empty()) {
            fill(*menu.addMenu(label), item.children);
        } else {
            auto* action = menu.addAction(label);
            action->setEnabled(item.action != nullptr);
            action->setCheckable(item.isChecked);
            action->setChecked(item.isChecked);
            if (item.action) QObject::connect(action, &QAction::triggered, &menu, item.action);
        }
    }
}

} // namespace

void prepareDesktop(const Installation& installation) {
    // The pages are simple 2D, so software rendering is enough. It needs no graphics driver and costs nothing when
    // idle.
    QQuickWindow::setGraphicsApi(QSGRendererInterface::Software);
    QQuickStyle::setStyle("Basic");
    QLoggingCategory::setFilterRules("*.debug=false"); // QTermWidget logs a lot
    QApplication::setStyle("Fusion");
    for (const auto& file : QDir(installation.dataDirectory() / "fonts").entryInfoList(QDir::Files))
        QFontDatabase::addApplicationFont(file.filePath());
    QFont font(QStringList{"Inter Variable", "Inter", QApplication::font().family()});
    font.setPixelSize(13);
    QApplication::setFont(font);
    QApplication::setWindowIcon(QIcon(":/icons/airlock.svg"));
    QApplication::setDesktopFileName("airlock");
}

MainWindow::MainWindow(const Host& host)
    : host(host), memory(memoryFile(host.environment), QSettings::IniFormat),
      notifications(new Notifications(host.environment, *this)), projects(new ProjectList(host, *this, memory)),
      quick(new QQuickWidget(this)), look(quick->engine()->singletonInstance<Theme*>("Airlock", "Theme")),
      terminalArea(new TerminalArea(*projects, host.installation, *look, this)) {
    setWindowTitle("airlock");
    setMinimumSize(900, 600);
    setAcceptDrops(true);
    memory.setValue("version", layoutVersion);
    const auto applyScheme = [this] {
        const auto scheme = static_cast<Qt::ColorScheme>(projects->preferences->scheme);
        if (scheme != look->choice()) look->choose(scheme);
    };
    applyScheme();
    connect(projects->preferences, &Preferences::changed, this, applyScheme);
    if (!restoreGeometry(memory.value("geometry").toByteArray())) resize(1200, 760);

    auto* component = new QQmlComponent(quick->engine(), "Airlock", "Main", quick);
    auto* root = component->createWithInitialProperties(
        {{"projectList", QVariant::fromValue(projects.get())}, {"version", AIRLOCK_VERSION}});
    if (!root) qFatal("%s", qPrintable(component->errorString()));
    quick->setResizeMode(QQuickWidget::SizeRootObjectToView);
    quick->setContent(component->url(), component, root);
    quick->setAcceptDrops(false);
    setCentralWidget(quick);

    connect(projects.get(), &ProjectList::added, this, [this](Project* project) {
        connect(project, &Project::phaseChanged, this, [this] {
            if (isClosing && running().isEmpty()) QTimer::singleShot(0, this, &QWidget::close);
        });
    });
    connect(projects.get(), &ProjectList::currentChanged, this,
            [this] { setWindowTitle(projects->current() ? projects->current()->name() + " — airlock" : "airlock"); });
    connect(projects.get(), &ProjectList::terminalAreaChanged, this, [this] {
        // A click beside a terminal must not take the focus from it.
        quick->setFocusPolicy(projects->showsTerminal && projects->current() && projects->current()->sandbox()
                                  ? Qt::TabFocus
                                  : Qt::StrongFocus);
    });
    connect(projects.get(), &ProjectList::focusReleased, this, &MainWindow::focusPage, Qt::QueuedConnection);
    connect(terminalArea, &TerminalArea::leaveRequested, this, &MainWindow::focusScene);
    connect(notifications, &Notifications::opened, this, &MainWindow::bringToFront);
    addShortcuts();
    projects->restore();
    focusScene();
}

/// Destroys the scene and the terminals first, since they refer to the projects.
MainWindow::~MainWindow() {
    projects->disconnect(this);
    delete terminalArea;
    delete quick;
    projects.reset();
}

TerminalTabs* MainWindow::terminals() const {
    return terminalArea->terminals();
}

void MainWindow::bringToFront() {
    setWindowState(windowState() & ~Qt::WindowMinimized);
    raise();
    activateWindow();
}

void MainWindow::showMenu(std::vector<MenuItem> items, QPointF at, std::function<void()> onClosed) {
    auto* menu = new QMenu(this);
    menu->setAttribute(Qt::WA_DeleteOnClose);
    fill(*menu, items);
    if (onClosed) connect(menu, &QMenu::aboutToHide, this, onClosed);
    // Qt hands the focus back before the menu's window has gone, and the scene then refuses it.
    connect(menu, &QObject::destroyed, quick, [scene = quick] {
        if (scene->hasFocus()) scene->quickWindow()->contentItem()->setFocus(true);
    });
    menu->popup(quick->mapToGlobal(at.toPoint()));
}

void MainWindow::chooseFile(const QString& suggestion, std::function<void(std::filesystem::path)> chosen) {
    auto* dialog = new QFileDialog(this, "Export", QFile::decodeName(host.environment.home().c_str()));
    dialog->setAttribute(Qt::WA_DeleteOnClose);
    dialog->setAcceptMode(QFileDialog::AcceptSave);
    dialog->selectFile(suggestion);
    connect(dialog, &QFileDialog::fileSelected, this,
            [chosen](const QString& path) { chosen(QFile::encodeName(path).toStdString()); });
    dialog->open();
}

void MainWindow::chooseFolder(std::function<void(QString)> chosen) {
    auto* dialog = new QFileDialog(this, "Open a project folder", QFile::decodeName(host.environment.home().c_str()));
    dialog->setAttribute(Qt::WA_DeleteOnClose);
    dialog->setFileMode(QFileDialog::Directory);
    dialog->setOption(QFileDialog::ShowDirsOnly);
    connect(dialog, &QFileDialog::fileSelected, this, chosen);
    dialog->open();
}

bool MainWindow::notify(Notification notification) {
    if (QApplication::applicationState() == Qt::ApplicationActive) return false;
    QApplication::alert(this);
    if (projects->preferences->notifies) notifications->show(std::move(notification));
    return true;
}

void MainWindow::withdraw(const QString& tag) {
    notifications->withdraw(tag);
}

QList<Project*> MainWindow::running() const {
    auto found = projects->projects();
    found.removeIf([](const Project* project) { return !project->ownsSandbox(); });
    return found;
}

void MainWindow::closeUnasked() {
    closeAfter(projects->preferences->onClose == Preferences::KeepRunning);
}

void MainWindow::closeAfter(bool keepsRunning) {
    isClosing = true;
    for (auto* project : running()) project->leave(keepsRunning);
    QTimer::singleShot(0, this, &QWidget::close);
}

void MainWindow::closeEvent(QCloseEvent* event) {
    memory.setValue("geometry", saveGeometry());
    projects->remember();
    QStringList names;
    for (const auto* project : running()) {
        if (project->phase() != Project::Stopping) names << project->name();
    }
    const bool isEditing =
        !isClosing && !mayDiscardForms &&
        std::ranges::any_of(projects->projects(), [](const Project* project) { return project->form->isEdited(); });
    event->setAccepted(running().isEmpty() && !isEditing);
    if (event->isAccepted() || (isClosing && (names.isEmpty() || !event->spontaneous())) || projects->prompts->isOpen())
        return;
    if (isEditing) {
        return projects->prompts->confirm(
            {"Discard your changes?", "A form has changes that are not saved.", "Discard", true}, [this] {
                mayDiscardForms = true;
                close();
                mayDiscardForms = false;
            });
    }
    if (names.isEmpty() || projects->preferences->onClose != Preferences::Ask) return closeUnasked();
    projects->prompts->ask(
        {.title = "Stop and quit?",
         .text = "Still running: " + names.join(", ").toStdString() +
                 ".\n\nIf you keep them running, their agents go on working, and their tabs come back when you open "
                 "airlock again. You can set a default in Preferences.",
         .accept = "Stop and quit",
         .alternative = "Keep running",
         .answer = [this](const std::optional<UserPrompt::Reply>& reply) {
             if (reply) closeAfter(reply->isAlternative);
         }});
}

TerminalView* MainWindow::terminalTaking(const QMimeData& dropped) const {
    auto* view = terminalArea->shownTerminal() ? terminals()->current() : nullptr;
    return view && !view->hasEnded() && holdsFiles(dropped) ? view : nullptr;
}

void MainWindow::dragEnterEvent(QDragEnterEvent* event) {
    const bool isForTerminal = terminalTaking(*event->mimeData()) != nullptr;
    if (!isForTerminal && std::ranges::none_of(event->mimeData()->urls(), &QUrl::isLocalFile)) return;
    event->setDropAction(Qt::CopyAction); // a file manager must not treat the drop as a move
    event->accept();
    projects->setDragging(!isForTerminal);
}

void MainWindow::dragLeaveEvent(QDragLeaveEvent*) {
    projects->setDragging(false);
}

void MainWindow::dropEvent(QDropEvent* event) {
    projects->setDragging(false);
    event->setDropAction(Qt::CopyAction);
    event->accept();
    if (auto* view = terminalTaking(*event->mimeData())) {
        view->setFocus();
        return view->pasteFiles(*event->mimeData());
    }
    const auto urls = event->mimeData()->urls();
    if (urls.size() > 8) // each would start a VM
        return projects->prompts->inform("Too many folders", "Drop up to 8 folders at a time.");
    for (const auto& url : urls) {
        if (url.isLocalFile()) projects->open(url.toLocalFile());
    }
}

} // namespace airlock
