// The Network, Policy and Sandbox pages of one running project, in the smallest window.
#include "engine/base/json.h"
#include "tests/desktop/driver.h"

#include <QFileDialog>

using namespace airlock::test;

class PagesTest : public QObject {
    Q_OBJECT
    MockSite site;
    const std::string config =
        "# Ours.\npresets = ['rust']\ndaemons.talker.command = ['sh', '-c', 'echo chatter; sleep 1000']\n" +
        denyByDefault + "approval_timeout = 0\n[network.rules.api]\nallow = ['api.mock.test'] # needed\n";
    Project project{config};
    std::optional<Driver> app;

    void save() {
        app->click("saveEntry");
        app->until([&] { return !app->find("saveEntry"); }, "the form to close");
    }

private Q_SLOTS:
    void initTestCase() {
        site.introduce(project);
        project.scratch.write(
            "home/.airlock/settings.toml",
            "vault.storage = 'file'\n[monitor.buffers]\nhttp = 4\n[monitor.keys]\nselect-connections = 'k'\n");
        app.emplace(project.environment);
        app->window.resize(900, 600);
        app->start(project.path());
    }

    void init() { QTest::failOnWarning(); }

    void resourcesAreShown() {
        app->sees("gauge CPU", "%");
        app->sees("gauge Memory", "MB");
    }

    void trafficIsFilteredPausedExplainedAndExported() {
        project.exec("curl -s -H 'Authorization: hidden' 'https://api.mock.test/[1-6]';" + statusOf("other.mock.test"));
        app->press(Qt::Key_F2);
        app->row({"other.mock.test:443", "Denied"});
        QCOMPARE(app->item("table").property("count").toInt(), 4);
        app->fill("filter", "api /5");
        app->click(app->row({"GET /5"}));
        QCOMPARE(app->item("table").property("count").toInt(), 1);
        app->item("details");
        app->fill("filter", "");

        app->click("pause");
        project.exec(statusOf("api.mock.test"));
        app->sees("status", "7 allowed");
        app->row({"GET /4"});
        app->click("pause");
        app->row({"api.mock.test:443", "GET /"});

        app->click("export");
        static_cast<QDialog*>(app->window.findChild<QFileDialog*>())->accept();
        app->sees("banner", "Exported 4 requests");
        const auto har = project.scratch.read("home/project.har");
        QCOMPARE(airlock::jsonObjectIn(har).value("log")["entries"].toArray().size(), 4);
        QVERIFY(har.contains("[redacted]") && !har.contains("hidden"));
        app->window.activateWindow();
        app->until([&] { return app->window.isActiveWindow(); }, "the window");
        app->click("dismiss");
    }

    void aRowIsAllowedAndTheUsersKeysApply() {
        app->click(app->row({"other.mock.test:443", "Denied"}));
        app->click("allowRow");
        app->choose("Allow until the sandbox stops");
        VERIFY_SOON(project.exec(statusOf("other.mock.test")).out, "200");
        app->type("k");
        app->click(app->row({"other.mock.test:443", "h1"}));
        app->click("denyRow");
        app->choose("Deny until the sandbox stops");
        VERIFY_SOON(project.exec(statusOf("other.mock.test")).out, "403");
    }

    void aRuleIsCheckedSavedAndAppliedAtOnce() {
        app->press(Qt::Key_P, Qt::ControlModifier | Qt::ShiftModifier);
        app->fill("check", "new.mock.test");
        app->sees("verdict", "is denied");
        app->click("entry api");
        app->fill("field allow", "api.mock.test\nhttp://?");
        app->click("saveEntry");
        app->sees("problem", "is not a host pattern");
        QCOMPARE(project.read("airlock.toml"), config);
        app->fill("field allow", "api.mock.test\nnew.mock.test");
        save();
        app->sees("verdict", "is allowed by \"new.mock.test\" in the rule \"api\" (airlock.toml:8)");
        VERIFY_HOLDS(project.read("airlock.toml"), "allow = ['api.mock.test', \"new.mock.test\"] # needed\n");
        VERIFY_PRINTS(project.exec(statusOf("new.mock.test")), "200 ");
    }

    void luaIsCheckedAsItIsTyped() {
        app->click("add middleware");
        app->fill("field name", "mark");
        app->fill("field target", "api.mock.test");
        app->fill("field script", "if then");
        app->sees("problem", "near 'then'");
        app->fill("field script", "req:setHeader('X-Mark', 'from the app')");
        app->click("forTeam");
        save();
        VERIFY_HOLDS(project.read("airlock.local.toml"), "[network.middleware.mark]");
        VERIFY_HOLDS(project.exec("curl -s https://api.mock.test/").out, "from the app");
        app->click("entry mark");
        app->click("removeEntry");
        app->until([&] { return !app->find("removeEntry"); }, "the form to close");
        QVERIFY(!project.read("airlock.local.toml").contains("middleware.mark"));
    }

    void anOutsideEditIsNeverOverwritten() {
        app->click("entry api");
        app->fill("field deny", "bad.mock.test");
        project.write("airlock.toml", config);
        app->click("saveEntry");
        app->sees("problem", "changed");
        QCOMPARE(project.read("airlock.toml"), config);
        app->click("closeEntry");
        app->click("apply");
        app->until([&] { return project.exec(statusOf("new.mock.test")).out == "403 "; }, "the edit to apply");
    }

    void aSecretThatIsSavedDuringTheRunAppliesAndDenialsDoNotWaitForIt() {
        project.write("airlock.toml", config + "deny = ['api.mock.test']\n[network.secrets.late]\nenv = 'LATE'\n"
                                               "value = '${LATE_KEY}'\nhosts = ['late.mock.test']\n");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        app->item("entry late");
        app->click("apply");
        app->sees("banner", "not applied in full");
        VERIFY_PRINTS(project.exec(statusOf("api.mock.test")), "403 ");

        QCOMPARE(project.airlock({"secrets", "add", "LATE_KEY", "--stdin", "--yes"}, "late-0123456789").code, 0);
        app->click("apply");
        app->until([&] { return project.exec("printf %s $LATE").out.size() == 15; }, "the secret's placeholder");

        remove(project.scratch / "home/.airlock/vault.default.json");
        project.write("airlock.toml", config);
        app->until([&] { return !app->find("entry late"); }, "the edit to show");
        app->click("apply");
        app->until([&] { return project.exec(statusOf("api.mock.test")).out == "200 "; }, "the edit to apply");
    }

    void aGrantCountsInTheCheck() {
        VERIFY_PRINTS(project.exec(statusOf("granted.mock.test")), "403 ");
        const auto inbox = project.airlock({"approvals"}).out;
        const auto line = inbox.substr(inbox.rfind('\n', inbox.find("granted.mock.test")) + 1);
        QCOMPARE(project.airlock({"approvals", "allow", line.substr(0, line.find(' ')), "--for", "15m"}).code, 0);
        app->fill("check", "granted.mock.test");
        app->sees("verdict", "approved for 15 minutes");
    }

    void theModeAndPresetsChangeLive() {
        app->click("chip python");
        app->until([&] { return project.read("airlock.toml").contains("['rust', \"python\"]"); }, "the preset");
        app->sees("chip python", "airlock.toml");
        app->click("modes");
        app->choose("Always deny");
        app->sees("modes", "Always deny");
        VERIFY_PRINTS(project.exec(statusOf("api.mock.test")), "403 ");
        app->click("mode allow-by-default");
        app->sees("modes", "Allow by default");
        VERIFY_PRINTS(project.exec(statusOf("any.mock.test")), "200 ");
        VERIFY_HOLDS(project.read("airlock.toml"), "policy = \"allow-by-default\"");
    }

    void daemonsAndTheVaultAreOnTheSandboxPage() {
        app->click("tab Sandbox");
        app->sees("state of talker", "running");
        app->click("log of talker");
        app->sees("daemonLog", "chatter");
        app->click("openVault");
        app->until([&] { return !app->find("openVault"); }, "the vault");
        app->click("addSecret");
        app->sees("questionText", "unencrypted");
        app->item("firstAnswer");
        app->type("MY_TOKEN\na long secret value\n");
        app->item("remove MY_TOKEN");
        VERIFY_HOLDS(project.airlock({"secrets", "list"}).out, "MY_TOKEN");
    }

    void learningProposesRulesAndTheSandboxCanBeRemoved() {
        app->stop();
        project.write("airlock.toml", config);
        app->click("tab Terminal");
        app->fill("command", "curl -s https://learned.mock.test/");
        app->click("learn");
        app->sees("lesson", "learned.mock.test");
        app->click("writeLesson");
        app->until([&] { return project.read("airlock.toml").contains("learned.mock.test"); }, "the rule");

        app->click("tab Sandbox");
        app->click("removeSandbox");
        app->click("accept");
        app->sees("banner", "Sandbox removed");
        QVERIFY(!exists(project.path() / ".airlock"));
    }

    void cleanupTestCase() { app.reset(); }
};

DESKTOP_TEST_MAIN(PagesTest)
#include "pages_test.moc"
