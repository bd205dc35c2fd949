// Answering requests from two projects: in the bar, on the Approvals page and in a notification.
#include "tests/desktop/driver.h"
#include "tests/vm/service/notification_daemon.h"

using namespace airlock::test;

class ApprovalsTest : public QObject {
    Q_OBJECT
    MockSite site;
    Project shop{denyByDefault + "approval_timeout = 600\n", "shop"};
    Project blog{denyByDefault + "approval_timeout = 6\n", "blog"};
    std::optional<NotificationDaemon> desktop;
    std::optional<Driver> app;

    static Run request(const Project& project, const std::string& host) {
        return project.launch({"exec", "sh", "-c", statusOf(host)});
    }

    /// Runs the event loop while it waits, since the app may have to send an answer.
    std::string statusFrom(Run& curl) {
        app->until([&] { return !curl.collect().out.empty(); }, "the response");
        return curl.finish().out;
    }

public:
    ~ApprovalsTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        site.introduce(shop);
        blog.environment = shop.environment;
        desktop.emplace(shop);
        app.emplace(shop.environment);
        app->drop(blog.path());
        app->start(shop.path());
        app->sees("status of blog", "running");
    }

    void init() { QTest::failOnWarning(); }

    void aProjectThatStartsInTheBackgroundGetsTheWindowsSize() {
        app->until([&] { return app->window.findChildren<airlock::TerminalView*>().size() == 2; }, "both terminals");
        const auto views = app->window.findChildren<airlock::TerminalView*>();
        QCOMPARE(views[0]->screenColumnsCount(), views[1]->screenColumnsCount());
        QCOMPARE(views[0]->screenLinesCount(), views[1]->screenLinesCount());
        app->shell();
    }

    void theKeyboardAnswersAndTheTerminalKeepsItsSize() {
        auto& terminal = app->shell();
        app->type("seq 100; trap 'touch resized' WINCH; curl -sH 'X-Key: sesame' https://keys.mock.test/; echo $((6 * "
                  "7))over\n");
        const auto size = terminal.size();
        app->sees("commandLine", "curl -sH X-Key: [redacted] https://keys.mock.test/");
        app->until([&] { return app->window.projectList().inbox->isArmed(); }, "the bar");
        QCOMPARE(terminal.size(), size);
        app->saveScreenshots("request-under-full-terminal");
        pressKeys({"ctrl+shift+a", "Tab", "space"});
        app->terminalShows("Host: keys.mock.test");
        app->shell();
        QVERIFY(!exists(shop.path() / "resized"));
    }

    void aRequestOfAnotherProjectIsAnsweredOverAnOpenForm() {
        app->click("tab Policy");
        app->click("add rules");
        auto curl = request(blog, "behind.mock.test");
        app->sees("askingProject", "blog");
        app->click("promptDetails");
        app->saveScreenshots("request-over-form");
        app->answer("allowOnce");
        QCOMPARE(statusFrom(curl), "200 ");
        app->click("closeEntry");
    }

    void whileDetailsAreOpenNoRequestRunsOut() {
        auto first = request(shop, "first.mock.test");
        app->click("promptDetails");
        auto second = request(blog, "second.mock.test");
        app->sees("promptNote", "1 more waiting");
        const QDeadlineTimer timeout(std::chrono::seconds(7));
        app->until([&] { return timeout.hasExpired(); }, "the time that a request has");
        QCOMPARE(second.collect().out, "");

        app->click("showAll");
        app->awaitFocus("selectAll");
        app->press("space");
        app->sees("selectAll", "2 selected");
        app->sees("requestLines", "https://second.mock.test/");
        app->saveScreenshots("approvals");
        app->click("allowSelectedMenu");
        app->choose("Allow for 15 minutes");
        QCOMPARE(statusFrom(first) + statusFrom(second), "200 200 ");
    }

    void aGrantIsListedAndRevoked() {
        app->sees("grant first.mock.test:443", "Allowed for 15 more minutes in shop");
        app->saveScreenshots("grants");
        app->press("ctrl+shift+p");
        app->awaitFocus("check");
        app->type("first.mock.test");
        app->sees("verdict", "is allowed");
        app->click("approvals");
        app->click("revoke first.mock.test:443");
        app->awaitGone("revoke first.mock.test:443");
        app->press("ctrl+shift+p");
        app->fill("check", "first.mock.test");
        app->sees("verdict", "is denied");
    }

    void aTimeoutAndADenialAreToldApart() {
        app->click("project blog");
        app->click("tab Network");
        auto unanswered = request(blog, "late.mock.test");
        QCOMPARE(statusFrom(unanswered), "403 ");
        app->row({"late.mock.test:443", "timed out"});
        app->click("project shop");
        app->click("tab Network");
        auto denied = request(shop, "unwanted.mock.test");
        app->answer("denyOnce");
        QCOMPARE(statusFrom(denied), "403 ");
        app->row({"unwanted.mock.test:443", "denied once"});
        VERIFY_SOON(blog.read(".airlock/sandbox/audit.jsonl"), "\"approval\":\"timed-out\"");
        VERIFY_SOON(shop.read(".airlock/sandbox/audit.jsonl"), "\"approval\":\"denied\"");
    }

    void theSidebarSaysWhatTheAgentDoes() {
        app->press("ctrl+shift+e");
        app->shell();
        for (const auto& [state, title] : {std::pair{"working", "working"},
                                           {"blocked", "waiting for you"},
                                           {"done", "done"},
                                           {"clear", "running"}}) {
            app->type(std::string("printf '\\033]7501;state=") + state + "\\a'\n");
            app->sees("status of shop", title);
        }
        app->sees("status of blog", "running");
    }

    void aNotificationAnswersAndKeepsTheGuestsTextAsText() {
        app->window.showMinimized();
        app->until([] { return QApplication::applicationState() != Qt::ApplicationActive; }, "the background");
        for (const auto& [action, status] : {std::pair{"Allow", "200 "}, {"Deny", "403 "}}) {
            const auto before = desktop->count();
            auto curl =
                shop.launch({"exec", "curl", "-so", "/dev/null", "-w", "%{http_code} ", "https://away.mock.test/<b>x"});
            app->until([&] { return desktop->count() > before; }, "the notification");
            VERIFY_HOLDS(desktop->shown(), "shop wants to reach away.mock.test:443");
            VERIFY_HOLDS(desktop->shown(), "/&lt;b&gt;x");
            desktop->choose(action);
            QCOMPARE(statusFrom(curl), status);
        }
    }

    void cleanupTestCase() { app.reset(); }
};

DESKTOP_TEST_MAIN(ApprovalsTest)
#include "approvals_test.moc"
