// The limits on what the app lists and holds, on both of their sides.
#include "app/desktop/bridge/remote_terminal.h"
#include "tests/desktop/driver.h"
#include "tests/support/limits.h"

#include "app/desktop/look/theme.h"
#include <QSettings>

using namespace airlock::test;

namespace {

/// Makes these the recent projects, which the app lists without starting them.
void recall(const Project& project, size_t count) {
    QSettings memory((project.scratch / "home/.config/airlock/desktop.ini").c_str(), QSettings::IniFormat);
    memory.beginWriteArray("projects");
    for (int at = 0; std::cmp_less(at, count); ++at) {
        memory.setArrayIndex(at);
        const auto folder = at == 0 ? project.path() : project.scratch / std::to_string(at);
        create_directory(folder);
        memory.setValue("path", QByteArray::fromStdString(folder));
    }
    memory.endArray();
}

} // namespace

class DesktopLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void init() { QTest::failOnWarning(); }

    void ofRecentProjects() {
        VERIFY_LIMIT(20, "forgotten", [](size_t n) {
            const Project project;
            recall(project, n);
            return std::cmp_equal(Driver(project.environment).window.projectList().count(), n) ? "" : "forgotten";
        });
    }

    void theReleasedSettingsFileOpensWhole() {
        const Project project;
        auto text = QByteArray::fromStdString(project.read(sourceDirectory() / "tests/stored/desktop-1.ini"));
        project.scratch.write("home/.config/airlock/desktop.ini",
                              text.replace("/project", project.path().c_str()).toStdString());
        Driver app(project.environment);
        app.click("project project");
        app.sees("command", "make test");
        QVERIFY(app.window.theme().dark);
        QCOMPARE(app.window.projectList().preferences->fontSize, 17);
        QCOMPARE(app.window.projectList().preferences->scrollback, 10'000);
    }

    void preferencesAreRemembered() {
        const Project project;
        {
            Driver app(project.environment);
            app.click("preferences");
            for (const char* name :
                 {"chip Dark", "larger", "chip 100,000", "chip Keep sandboxes running", "toggleSidebar"})
                app.click(name);
        }
        Driver app(project.environment);
        const auto& kept = *app.window.projectList().preferences;
        QVERIFY(app.window.theme().dark && !kept.showsSidebar);
        QCOMPARE(QList({kept.fontSize, kept.scrollback, kept.onClose}),
                 QList<int>({15, 100'000, airlock::Preferences::KeepRunning}));
    }

    void ofTheHostsThatAreSummedUp() {
        VERIFY_LIMIT(500, "gone", [](size_t n) {
            airlock::Dashboard dashboard(airlock::loadMonitorSettings("/dev/null"));
            airlock::RequestEvent request;
            request.phase = airlock::TrafficPhase::Ended;
            for (request.id = 1; request.id <= n; ++request.id) {
                request.host = std::to_string(request.id);
                request.allowed = request.id != 7;
                dashboard.take(request);
            }
            return dashboard.hosts.contains({"7", request.port}) ? "" : "gone";
        });
    }

    void ofOneDrop() {
        VERIFY_LIMIT(8, "Too many folders", [](size_t n) {
            const Project project;
            Driver app(project.environment);
            app.drop(project.write("file", ""), static_cast<qsizetype>(n));
            const auto title = app.item("sheetTitle").property("text").toString().toStdString();
            return title.contains("is a file") ? "" : title;
        });
    }

    void ofTheRulesOnThePolicyPage() {
        VERIFY_LIMIT(200, "And more", [](size_t n) -> std::string {
            std::string config;
            while (n-- > 0) config += "network.rules.r" + std::to_string(n) + ".allow = ['mock.test']\n";
            const Project project(config);
            recall(project, 1);
            Driver app(project.environment);
            app.window.projectList().setCurrent(app.window.projectList().projects().first());
            app.click("tab Policy");
            app.item("entry r0");
            return app.find("entry ") ? "And more" : "";
        });
    }

    void ofInputThatTheGuestDoesNotRead() {
        // In megabytes, of which the first is on its way.
        VERIFY_LIMIT(33, "dropped", [](size_t n) {
            auto io = kj::setupAsyncIo();
            airlock::RemoteStream guest;
            auto process = kj::heap<airlock::RemoteProcess>();
            process->input->sendTo(guest.makeSink());
            airlock::RemoteTerminal terminal(kj::mv(process), airlock::Pipe::make().writeEnd, io);
            std::string text(1 << 20, 'x');
            for (size_t count = 0; count < n; ++count) terminal.type(text);
            text.resize(n << 20);
            auto all = guest.read(text.data(), text.size());
            return all.poll(io.waitScope) ? "" : "dropped";
        });
    }
};

DESKTOP_TEST_MAIN(DesktopLimitsTest)
#include "limits_test.moc"
