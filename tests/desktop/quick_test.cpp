// Runs tst_*.qml, which get a projectList with one project that has no config yet.
#include "tests/desktop/driver.h"

#include <QQmlContext>
#include <QQmlEngine>
#include <QtQuickTest/quicktest.h>

using namespace airlock::test;

class Setup : public QObject {
    Q_OBJECT
    Project project;
    std::optional<Driver> app;

public Q_SLOTS:
    void qmlEngineAvailable(QQmlEngine* engine) {
        remove(project.path() / "airlock.toml");
        project.write("Cargo.toml", "");
        app.emplace(project.environment).drop(project.path());
        app->item("create");
        app->window.hide();
        engine->rootContext()->setContextProperty("projects", &app->window.projectList());
    }

    void cleanupTestCase() { app.reset(); }
};

int main(int count, char** arguments) {
    XServer display;
    display.startWindowManager();
    const QApplication application(count, arguments);
    airlock::prepareDesktop(builtInstallation());
    Setup setup;
    return quick_test_main_with_setup(count, arguments, "desktop", (sourceDirectory() / "tests/desktop").c_str(),
                                      &setup);
}

#include "quick_test.moc"
