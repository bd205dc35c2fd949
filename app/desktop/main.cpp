// airlock-gui [FOLDER]

#include "app/desktop/window/main_window.h"
#include "app/desktop/window/single_instance.h"
#include "app/terminal/signals.h"
#include "engine/base/files.h"
#include "engine/base/log.h"
#include "engine/base/system.h"

#include <QApplication>
#include <QFileOpenEvent>
#include <QSocketNotifier>

#include <QFileInfo>
#include <cstdio>

namespace {

/// macOS hands over a folder that is dropped on the icon as an event.
class FolderOpener final : public QObject {
public:
    explicit FolderOpener(airlock::ProjectList& projectList) : projectList(projectList) {
        qApp->installEventFilter(this);
    }

    bool eventFilter(QObject*, QEvent* event) override {
        if (event->type() == QEvent::FileOpen) projectList.open(static_cast<QFileOpenEvent*>(event)->file());
        return false;
    }

private:
    airlock::ProjectList& projectList;
};

} // namespace

int main(int count, char** arguments) {
    using namespace airlock;
    prepareDescriptors();
    const auto environment = Environment::ofThisProcess();
    const std::string_view first = count > 1 ? arguments[1] : "";
    if (first == "-h" || first == "--help")
        return std::puts("Usage: airlock-gui [FOLDER]\n\nOpens the airlock app, with the project in FOLDER if given.") <
               0;
    if (first == "-V" || first == "--version") return std::puts("airlock " AIRLOCK_VERSION) < 0;
#ifndef __APPLE__
    if (!environment.isOn("DISPLAY") && !environment.isOn("WAYLAND_DISPLAY") && !environment.isOn("QT_QPA_PLATFORM")) {
        std::fputs("Error: there is no display. In a terminal, use `airlock start --monitor`.\n", stderr);
        return 1;
    }
#endif

    os::tuneAllocator();
    Signals signals;
    silenceLog();
    const QApplication application(count, arguments);
    QApplication::setApplicationName("airlock");
    QStringList folders;
    for (const auto& folder : QApplication::arguments().mid(1)) folders << QFileInfo(folder).absoluteFilePath();
    SingleInstance instance(environment);
    if (instance.handOver(folders)) return 0;
    const Host host{environment, Installation::ofThisProgram(environment)};
    prepareDesktop(host.installation);
    MainWindow window(host);
    const QSocketNotifier signalled(signals.descriptor(), QSocketNotifier::Read);
    QObject::connect(&signalled, &QSocketNotifier::activated, &window, [&] {
        if (signals.take()) window.closeUnasked();
    });
    const FolderOpener opener(window.projectList());
    window.show();
    for (const auto& folder : folders) window.projectList().open(folder);
    QObject::connect(&instance, &SingleInstance::launched, &window,
                     [&](const QStringList& more, const QByteArray& token) {
                         if (!token.isEmpty()) qputenv("XDG_ACTIVATION_TOKEN", token); // where Qt looks for it
                         window.bringToFront();
                         for (const auto& folder : more) window.projectList().open(folder);
                     });
    return QApplication::exec();
}
