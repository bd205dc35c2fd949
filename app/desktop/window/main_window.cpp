#include "app/desktop/window/main_window.h"

#include "app/desktop/look/theme.h"
#include "app/desktop/models/question.h"
#include "app/desktop/window/notification.h"
#include "app/desktop/window/terminal_tabs.h"
#include "engine/base/text.h"

#include <QApplication>
#include <QCloseEvent>
#include <QDir>
#include <QFileDialog>
#include <QFontDatabase>
#include <QMenu>
#include <QMimeData>
#include <QQmlComponent>
#include <QQmlEngine>
#include <QQuickItem>
#include <QQuickStyle>
#include <QQuickWidget>

namespace airlock {
namespace {

constexpr int usualFontSize = 14;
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
    // The pages are flat, and this way they need no graphics driver and cost nothing at rest.
    QQuickWindow::setGraphicsApi(QSGRendererInterface::Software);
    QQuickStyle::setStyle("Basic");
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
      projects(new ProjectList(host, *this, memory)), quick(new QQuickWidget(this)),
      look(quick->engine()->singletonInstance<Theme*>("Airlock", "Theme")),
      fontSize(memory.value("font_size", usualFontSize).toInt()) {
    setWindowTitle("airlock");
    setMinimumSize(900, 600);
    setAcceptDrops(true);
    look->choose(static_cast<Qt::ColorScheme>(memory.value("scheme").toInt()));
    if (!restoreGeometry(memory.value("geometry").toByteArray())) resize(1200, 760);

    auto* component = new QQmlComponent(quick->engine(), "Airlock", "Main", quick);
    auto* root = component->createWithInitialProperties({{"projectList", QVariant::fromValue(projects.get())}});
    if (!root) qFatal("%s", qPrintable(component->errorString()));
    quick->setResizeMode(QQuickWidget::SizeRootObjectToView);
    quick->setContent(component->url(), component, root);
    quick->setAcceptDrops(false);
    setCentralWidget(quick);

    connect(root, SIGNAL(menuRequested(QPointF)), this, SLOT(showAppMenu(QPointF)));
    connect(projects.get(), &ProjectList::added, this, &MainWindow::adopt);
    for (const auto signal : {&ProjectList::currentChanged, &ProjectList::terminalAreaChanged})
        connect(projects.get(), signal, this, &MainWindow::placeTerminals);
    addShortcuts();
    projects->restore();
}

/// The scene and the terminals refer to the projects.
MainWindow::~MainWindow() {
    projects->disconnect(this);
    qDeleteAll(std::exchange(tabs, {}));
    delete quick;
    projects.reset();
}

void MainWindow::adopt(Project* project) {
    auto* terminals = tabs[project] = new TerminalTabs(*project, projects->settings, host.installation, *look, this);
    terminals->setFontSize(fontSize);
    connect(terminals, &TerminalTabs::zoomRequested, this, &MainWindow::zoom);
    connect(&project->promptBar(), &Prompt::changed, terminals, [project, terminals] {
        if (!project->promptBar().isArmed() && terminals->isVisible() && terminals->current())
            terminals->current()->setFocus();
    });
    connect(project, &QObject::destroyed, this, [this, project] { delete tabs.take(project); });
    connect(project, &Project::phaseChanged, this, [this] {
        if (isClosing && running().isEmpty()) QTimer::singleShot(0, this, &QWidget::close);
    });
}

void MainWindow::placeTerminals() {
    auto* project = projects->current();
    setWindowTitle(project ? project->name() + " — airlock" : "airlock");
    const auto area = projects->terminalArea.toRect().translated(quick->pos());
    auto* wanted = area.isEmpty() ? nullptr : terminals();
    quick->setFocusPolicy(wanted ? Qt::TabFocus : Qt::StrongFocus); // a click beside a terminal leaves it the keyboard
    for (auto* each : std::as_const(tabs)) {
        if (each == wanted || each->isHidden()) continue;
        quick->setFocus();
        each->hide();
    }
    if (!wanted) return;
    wanted->setGeometry(area);
    if (!wanted->isHidden()) return;
    wanted->show();
    wanted->raise();
    if (wanted->current()) wanted->current()->setFocus();
}

/// All have Ctrl and Shift, which a terminal cannot tell from Ctrl alone, or keys that it has no code for.
void MainWindow::addShortcuts() {
    const auto add = [this](const QString& keys, const std::function<void()>& action) {
        auto* shortcut = addAction(keys);
        shortcut->setShortcuts(QKeySequence::listFromString(keys));
        connect(shortcut, &QAction::triggered, this, action);
    };
    const auto forProject = [&](const QString& keys, const std::function<void(Project&)>& action) {
        add(keys, [this, action] { projects->current() ? action(*projects->current()) : void(); });
    };
    const auto forTerminal = [&](const QString& keys, const std::function<void(TerminalTabs&)>& action) {
        add(keys, [this, action] {
            terminals() && terminals()->isVisible() && terminals()->current() ? action(*terminals()) : void();
        });
    };
    add("Ctrl+Shift+O", [this] { projects->browse(); });
    add("Ctrl+Shift+Q", [this] { close(); });
    add("Ctrl+Shift+L", [this] {
        quick->setFocus();
        Q_EMIT projects->listRequested();
    });
    add("Ctrl++; Ctrl+=", [this] { zoom(1); });
    add("Ctrl+-", [this] { zoom(-1); });
    add("Ctrl+0", [this] { zoom(usualFontSize - fontSize); });
    for (const auto& [keys, page] : {std::pair{"Ctrl+Shift+E", Project::Terminal},
                                     {"Ctrl+Shift+N", Project::Network},
                                     {"Ctrl+Shift+P", Project::Policy},
                                     {"Ctrl+Shift+B", Project::Sandbox}}) {
        forProject(keys, [this, page](Project& project) {
            project.setPage(page);
            if (terminals()->isVisible() && terminals()->current()) terminals()->current()->setFocus();
        });
    }
    forProject("Ctrl+Shift+A", [this](Project& project) {
        if (project.waiting() == 0) return;
        quick->setFocus();
        Q_EMIT project.promptRequested();
    });
    forProject("Ctrl+Shift+T", [this](Project& project) {
        project.setPage(Project::Terminal);
        terminals()->open();
    });
    forTerminal("Ctrl+Shift+W", [](TerminalTabs& open) { open.closeTerminal(open.current()); });
    forTerminal("Ctrl+Shift+C", [](TerminalTabs& open) { open.current()->copyClipboard(); });
    forTerminal("Ctrl+Shift+V", [](TerminalTabs& open) { open.current()->paste(); });
    forTerminal("Ctrl+Shift+F", [](TerminalTabs& open) { open.current()->toggleShowSearchBar(); });
    forTerminal("Ctrl+Shift+PgDown",
                [](TerminalTabs& open) { open.setCurrentIndex((open.currentIndex() + 1) % open.count()); });
    forTerminal("Ctrl+Shift+PgUp", [](TerminalTabs& open) {
        open.setCurrentIndex((open.currentIndex() + open.count() - 1) % open.count());
    });
}

void MainWindow::zoom(int steps) {
    fontSize = std::clamp(fontSize + steps, 8, 40);
    memory.setValue("font_size", fontSize);
    for (auto* each : std::as_const(tabs)) each->setFontSize(fontSize);
}

void MainWindow::showAppMenu(QPointF at) {
    std::vector<MenuItem> items{{"Appearance"}};
    for (const auto& [label, scheme] : {std::pair{"As the system", Qt::ColorScheme::Unknown},
                                        {"Light", Qt::ColorScheme::Light},
                                        {"Dark", Qt::ColorScheme::Dark}}) {
        const auto choose = [this, scheme] {
            look->choose(scheme);
            memory.setValue("scheme", static_cast<int>(scheme));
        };
        items.push_back({label, choose, {}, look->choice() == scheme});
    }
    const auto showKeys = [this] {
        projects->question->confirm({"Keyboard shortcuts",
                                     "With Ctrl+Shift:\n\nE, N, P, B\tTerminal, Network, Policy, Sandbox\nA\tGo to the "
                                     "request that is waiting\nL, O\tGo to the projects; open a folder\n"
                                     "T, W\tOpen a tab; close it\nPgUp, PgDn\tThe tab before; the next\nC, V, F\tCopy, "
                                     "paste, find\nQ\tQuit\n\nCtrl with +, − or 0 zooms the terminal.",
                                     "OK"},
                                    [] {});
    };
    items.insert(
        items.end(),
        {{}, {"Keyboard shortcuts", showKeys}, {"Quit", [this] { close(); }}, {}, {"airlock " AIRLOCK_VERSION}});
    showMenu(std::move(items), at);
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

void MainWindow::notify(const QString& title, const QString& body) {
    if (isActiveWindow()) return;
    QApplication::alert(this);
    showNotification(title, body, host.environment, *this);
}

QList<Project*> MainWindow::running() const {
    auto found = projects->projects();
    found.removeIf([](const Project* project) { return !project->ownsSandbox(); });
    return found;
}

void MainWindow::stopAndClose() {
    isClosing = true;
    for (auto* project : running()) project->stop();
    close();
}

void MainWindow::closeEvent(QCloseEvent* event) {
    memory.setValue("version", layoutVersion);
    memory.setValue("geometry", saveGeometry());
    projects->remember();
    QStringList names;
    for (const auto* project : running()) names << project->name();
    event->setAccepted(names.isEmpty());
    if (names.isEmpty() || isClosing || projects->question->isOpen()) return;
    const auto leave = [this] {
        isClosing = true;
        for (auto* project : running()) project->detach();
    };
    auto text = "Still running: " + names.join(", ").toStdString() +
                ". Stopping ends their programs, and writes their disks out.";
    std::vector<std::string> kept;
    for (const auto* project : running()) {
        if (project->canDetach())
            kept.push_back(project->firstCommand().front() + " in " + project->name().toStdString());
    }
    if (!kept.empty()) {
        text += "\n\nYou can instead leave " + join(kept) +
                " running, and rejoin later, here or with `airlock attach`. " +
                "Tabs that you have added are closed either way.";
    }
    projects->question->confirm({.title = "Stop and quit?",
                                 .text = text,
                                 .accept = "Stop and quit",
                                 .alternative = kept.empty() ? "" : "Leave running",
                                 .onAlternative = leave},
                                [this] { stopAndClose(); });
}

void MainWindow::dragEnterEvent(QDragEnterEvent* event) {
    if (std::ranges::none_of(event->mimeData()->urls(), &QUrl::isLocalFile)) return;
    event->setDropAction(Qt::CopyAction); // a file manager must not take it for a move
    event->accept();
    projects->setDragging(true);
}

void MainWindow::dragLeaveEvent(QDragLeaveEvent*) {
    projects->setDragging(false);
}

void MainWindow::dropEvent(QDropEvent* event) {
    projects->setDragging(false);
    event->setDropAction(Qt::CopyAction);
    event->accept();
    const auto urls = event->mimeData()->urls();
    if (urls.size() > 8) // each would start a VM
        return projects->question->confirm({"That is too many at once", "Drop up to 8 folders at a time.", "OK"},
                                           [] {});
    for (const auto& url : urls) {
        if (url.isLocalFile()) projects->open(url.toLocalFile());
    }
}

} // namespace airlock
