// The Network, Policy and Sandbox pages of one running project, in the smallest window.
#include "engine/base/json.h"
#include "tests/desktop/driver.h"

#include <QClipboard>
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
        app->awaitGone("saveEntry");
    }

    std::string exportHar() {
        remove(project.scratch / "home/project.har");
        app->click("export");
        app->until([&] { return qobject_cast<QFileDialog*>(QApplication::activeWindow()); }, "the file dialog");
        static_cast<QDialog*>(app->window.findChild<QFileDialog*>())->accept();
        app->sees("notice", "Exported 4 requests");
        app->until([&] { return app->window.isActiveWindow(); }, "the window");
        app->click("dismiss");
        return project.scratch.read("home/project.har");
    }

    /// The details of the selected row.
    std::string details() {
        QString text;
        for (const auto& row : app->project()
                                   .property("traffic")
                                   .value<airlock::TrafficPage*>()
                                   ->property("details")
                                   .value<airlock::Rows*>()
                                   ->all())
            text += row.title + ": " + row.body + "\n";
        return text.toStdString();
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
        app->press("F2");
        app->row({"other.mock.test:443", "Denied"});
        QCOMPARE(app->item("table").property("count").toInt(), 4);
        app->fill("filter", "api /5");
        app->selectRow({"GET /5"});
        QCOMPARE(app->item("table").property("count").toInt(), 1);
        app->item("details");
        app->fill("filter", "");

        app->click("pause");
        project.exec(statusOf("api.mock.test"));
        app->sees("status", "7 allowed");
        app->row({"GET /4"});
        app->click("pause");
        app->row({"api.mock.test:443", "GET /"});

        const auto har = exportHar();
        QCOMPARE(airlock::jsonObjectIn(har).value("log")["entries"].toArray().size(), 4);
        QVERIFY(har.contains("[redacted]") && !har.contains("hidden"));
    }

    void aRowIsAllowedAndTheUsersKeysApply() {
        app->selectRow({"other.mock.test:443", "Denied"});
        app->click("allowRow");
        app->choose("Allow until the sandbox stops");
        VERIFY_SOON(project.exec(statusOf("other.mock.test")).out, "200");
        app->type("k");
        app->selectRow({"other.mock.test:443", "h1"});
        app->click("denyRow");
        app->choose("Deny until the sandbox stops");
        VERIFY_SOON(project.exec(statusOf("other.mock.test")).out, "403");
    }

    void credentialsInAQueryAreMaskedEverywhere() {
        app->click("list Requests");
        VERIFY_HOLDS(project.exec("curl -s 'https://api.mock.test/q?api_key=sesame&page=2'").out, "api_key=sesame");
        app->selectRow({"GET /q?api_key=[redacted]&page=2"});
        VERIFY_SOON(project.read(".airlock/sandbox/audit.jsonl"), "api_key=[redacted]&page=2");
        for (const auto& text : {project.read(".airlock/sandbox/audit.jsonl"), details(), exportHar()}) {
            VERIFY_HOLDS(text, "page=2");
            QVERIFY2(!text.contains("sesame"), text.c_str());
        }
    }

    void bodiesAreCapturedOnlyOnRequestAndMasked() {
        const auto post = [&](const std::string& path) {
            project.exec("printf 'note=hello&password=sesame&%040000d' 7 | curl -s -d @- https://api.mock.test/" +
                         path);
            app->selectRow({"POST /" + QString::fromStdString(path), "200"});
        };
        post("unseen");
        app->click("capture");
        QVERIFY(!details().contains("note=hello"));
        post("seen");
        app->until([&] { return details().contains("Response body"); }, "the bodies");
        VERIFY_HOLDS(details(), "note=hello&password=[redacted]&000");
        QVERIFY(!details().contains("sesame") && !details().contains("0007") && details().size() < 70'000);
        VERIFY_HOLDS(exportHar(), "note=hello&password=[redacted]");
        QVERIFY(!project.read(".airlock/sandbox/audit.jsonl").contains("note=hello"));
        app->click("capture");
    }

    void aServersErrorLooksLikeOne() {
        project.exec("curl -s https://api.mock.test/broken");
        QCOMPARE(app->row({"GET /broken", "500", "Failed"}).property("tone"), "bad");
        QCOMPARE(app->row({"POST /seen", "Allowed"}).property("tone"), "good");
    }

    void aRowHasAMenuAndHostsAreSummedUp() {
        app->click(app->row({"GET /broken"}), Qt::RightButton);
        app->saveScreenshots("row-menu");
        app->choose("Copy URL");
        QCOMPARE(QApplication::clipboard()->text(), "https://api.mock.test/broken");
        app->click("list Hosts");
        app->row({"api.mock.test:443", "11 allowed, 0 denied"});
        app->saveScreenshots("hosts");
        app->click("list Requests");
    }

    void aPageShortcutGivesItsMainControlTheKeyboard() {
        for (const auto& [key, control] : {std::pair{"ctrl+shift+p", "check"},
                                           {"ctrl+shift+b", "editMachine"},
                                           {"ctrl+comma", "chip System"},
                                           {"ctrl+shift+i", "selectAll"},
                                           {"ctrl+shift+n", "table"},
                                           {"ctrl+shift+l", "project project"}}) {
            app->press(key);
            app->awaitFocus(control);
            QCOMPARE(app->inaccessibleControls(), QStringList());
        }
        app->press("ctrl+shift+e");
        QVERIFY(app->shell().display()->hasFocus());
    }

    void aRuleIsCheckedSavedAndAppliedAtOnce() {
        app->press("ctrl+shift+p");
        app->fill("check", "new.mock.test");
        app->sees("verdict", "is denied");
        app->click("entry api");
        app->fill("field allow", "api.mock.test\nhttp://?");
        app->click("saveEntry");
        app->sees("problem", "is not a host pattern");
        app->saveScreenshots("invalid-form");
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
        app->click("tab Network");
        app->selectRow({"GET /", "api + script"});
        VERIFY_HOLDS(details(), "Middleware: mark");
        app->click("tab Policy");
        app->click("entry mark");
        app->click("removeEntry");
        app->awaitGone("removeEntry");
        QVERIFY(!project.read("airlock.local.toml").contains("middleware.mark"));
    }

    void anOutsideEditIsNeverOverwritten() {
        app->click("entry api");
        app->fill("field deny", "bad.mock.test");
        project.write("airlock.toml", config);
        app->click("saveEntry");
        app->sees("problem", "changed");
        QCOMPARE(project.read("airlock.toml"), config);
        app->press("Escape");
        app->sees("sheetTitle", "Discard your changes?");
        app->saveScreenshots("discard");
        app->click("decline");
        app->sees("field deny", "bad.mock.test");
        app->click("closeEntry");
        app->click("accept");
        app->click("apply");
        app->until([&] { return project.exec(statusOf("new.mock.test")).out == "403 "; }, "the edit to apply");
    }

    void aSecretThatIsSavedDuringTheRunAppliesAndDenialsDoNotWaitForIt() {
        project.write("airlock.toml", config + "deny = ['api.mock.test']\n[network.secrets.late]\nenv = 'LATE'\n"
                                               "value = '${LATE_KEY}'\nhosts = ['late.mock.test']\n"
                                               "[network.rules.reach]\nallow = ['late.mock.test']\n");
        app->item("entry late");
        app->click("apply");
        app->sees("sheetTitle", "Trust this project?");
        app->click("accept");
        app->sees("notice", "not applied in full");
        app->sees("noticeLevel", "Error");
        app->saveScreenshots("notice");
        VERIFY_PRINTS(project.exec(statusOf("api.mock.test")), "403 ");

        QCOMPARE(project.airlock({"secrets", "add", "LATE_KEY", "--stdin", "--yes"}, "late-0123456789").code, 0);
        app->click("apply");
        app->until([&] { return project.exec("printf %s $LATE").out.size() == 15; }, "the secret's placeholder");
        project.exec("curl -s -H \"X-Key: $LATE\" https://late.mock.test/");
        app->click("tab Network");
        app->selectRow({"late.mock.test:443"});
        app->until([&] { return details().contains("Secrets added: late (LATE)"); }, "the secret's name");
        app->click("tab Policy");

        app->awaitGone("noticeAction");
        project.write("airlock.local.toml",
                      "network.secrets.late.value = '${OTHER_KEY}'\nnetwork.rules.then.allow = ['then.mock.test']\n");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        app->click("apply");
        app->sees("notice", "OTHER_KEY is not set");
        VERIFY_PRINTS(project.exec(statusOf("then.mock.test")), "403 ");
        app->click("noticeAction");
        app->awaitFocus("answer 0");
        app->type("another-0123456789\n");
        app->until([&] { return project.exec(statusOf("then.mock.test")).out == "200 "; }, "the edit to apply");
        project.write("airlock.local.toml", "");

        remove(project.scratch / "home/.airlock/vault.default.json");
        project.write("airlock.toml", config);
        app->awaitGone("entry late");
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
        app->awaitGone("openVault");
        app->click("addSecret");
        app->sees("questionText", "unencrypted");
        app->awaitFocus("answer 0");
        app->type("MY_TOKEN\na long secret value\n");
        app->item("remove MY_TOKEN");
        VERIFY_HOLDS(project.airlock({"secrets", "list"}).out, "MY_TOKEN");
    }

    void settingsAreSavedWithCareAndOfferARestart() {
        project.write("airlock.toml", config + "\n[vm]\nmemory = '512 MB' # enough\n");
        project.scratch.write("home/notes/todo", "from the host\n");
        project.write("secret.txt", "hidden\n");
        app->click("editMachine");
        app->fill("field memory", "lots\n");
        app->sees("problem", "vm.memory");
        app->fill("field memory", "600 MB");
        app->fill("field cpus", "2");
        app->saveScreenshots("machine");
        save();
        VERIFY_HOLDS(project.read("airlock.toml"), "600 MB\" # enough\ncpus = 2\n");
        app->sees("notice", "Restart the sandbox to apply");

        app->click("add env");
        app->awaitFocus("field name");
        app->type("GREETING\thello there");
        save();
        app->click("add mask");
        app->awaitFocus("field name");
        app->type("private\tsecret.txt");
        save();
        app->click("add mounts");
        app->awaitFocus("field name");
        app->type("notes\t~/notes\t/notes\n");
        app->click("accept"); // trust
        app->item("entry notes");
        const auto look = "echo $GREETING $(nproc) $(cat /notes/todo secret.txt 2>/dev/null)";
        VERIFY_PRINTS(project.exec(look), "1 hidden\n");
        app->click("noticeAction");
        app->sees("phase", "starting");
        app->shell();
        VERIFY_PRINTS(project.exec(look), "hello there 2 from the host\n");
    }

    void aMaskedVariableStaysMaskedWhenItIsEdited() {
        project.write("airlock.toml",
                      config + "\n[env]\nKEY = { value = '${OLD_KEY}', mask = true, optional = true }\n");
        app->click("tab Sandbox");
        app->click("entry KEY");
        app->fill("field value", "${NEW_KEY:}");
        app->click("saveEntry");
        app->click("accept"); // trust
        app->awaitGone("saveEntry");
        VERIFY_HOLDS(project.read("airlock.toml"), "${NEW_KEY:}\", mask = true");
    }

    void learningProposesRulesAndTheSandboxCanBeRemoved() {
        app->stop();
        project.write("airlock.toml", config);
        app->click("tab Terminal");
        app->fill("command", "curl -s https://learned.mock.test/");
        app->click("learn");
        app->sees("learnedRules", "learned.mock.test");
        app->click("writeLearnedRules");
        app->until([&] { return project.read("airlock.toml").contains("learned.mock.test"); }, "the rule");

        app->click("tab Sandbox");
        app->click("removeSandbox");
        app->click("accept");
        app->sees("notice", "Sandbox removed");
        QVERIFY(!exists(project.path() / ".airlock"));
    }

    void cleanupTestCase() { app.reset(); }
};

DESKTOP_TEST_MAIN(PagesTest)
#include "pages_test.moc"
