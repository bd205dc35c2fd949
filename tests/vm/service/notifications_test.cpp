// What a detached sandbox tells the desktop, as dunst gets it on a private bus.

#include "tests/support/processes.h"
#include "tests/support/x_server.h"
#include "tests/vm/service/detached_project.h"
#include "tests/vm/service/notification_daemon.h"
#include "tests/vm/service/terminal_programs.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class NotificationsTest : public QObject {
    Q_OBJECT
    XServer display;

public:
    ~NotificationsTest() noexcept override {}

private Q_SLOTS:
    void aBlockedRequestAWaitingAgentAndTheEndAreEachToldOnce() {
        DetachedProject project("network.policy = 'deny-by-default'\n", "<b>shop");
        const NotificationDaemon desktop(project);
        project.write("agent", notifying);
        project.write("go", "");
        QCOMPARE(project.launch({"start", "-d", "--", "bash", "agent", "focus"}, Window{}).finish().code, 0);
        VERIFY_SOON(desktop.shown(), "b-shop: a request was blocked");
        VERIFY_SOON(desktop.shown(), "b-shop: the command is waiting for you");
        VERIFY_HOLDS(desktop.shown(), "wants host1.blocked.test:80");
        VERIFY_HOLDS(desktop.shown(), "/&lt;b&gt;shop");
        VERIFY_HOLDS(project.airlock({"approvals"}).out, "host5.blocked.test");
        QCOMPARE(desktop.count(), 2);
        project.write("end", "");
        VERIFY_SOON(desktop.shown(), "the command has finished with code 3");
        QVERIFY(!desktop.shown().contains("guest text"));
    }

    void nothingIsSentWhileSomeoneIsThereOrIfItIsSwitchedOff_data() {
        QTest::addColumn<QString>("reason");
        for (const char* reason : {"attached", "setting", "policy"}) QTest::newRow(reason) << reason;
    }
    void nothingIsSentWhileSomeoneIsThereOrIfItIsSwitchedOff() {
        QFETCH(const QString, reason);
        DetachedProject project("network.policy = 'deny-by-default'\n");
        const NotificationDaemon desktop(project);
        project.write("agent", notifying);
        if (reason == "setting") project.scratch.write("home/.airlock/settings.toml", "notifications = false\n");
        if (reason == "policy") {
            project.manage("enforce.notifications = false\n");
            std::erase(project.wrapper, "--die-with-parent");
        }
        QCOMPARE(project.launch({"start", "-d", "--", "bash", "agent"}, Window{}).finish().code, 0);
        std::optional<Run> visitor;
        if (reason == "attached") visitor.emplace(project.launch({"attach"}, Window{})).await("up");
        const pid_t service = project.service();
        project.write("go", "");
        project.write("end", "");
        if (visitor) QCOMPARE(visitor->finish().code, 3);
        QVERIFY(eventually([&] { return !isAlive(service); }));
        VERIFY_HOLDS(project.airlock({"attach"}).out, "notified");
        QCOMPARE(desktop.shown(), "");
    }
};

QTEST_GUILESS_MAIN(NotificationsTest)
#include "notifications_test.moc"
