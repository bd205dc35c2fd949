// The guest asks for a page, and the user decides.
#include "tests/support/screen.h"
#include "tests/vm/bridge/bridge_project.h"

#include <QTest>

using namespace airlock::test;

class BrowserTest : public QObject {
    Q_OBJECT
    Internet internet;

private Q_SLOTS:
    void aPageOpensOnlyAfterAYes() {
        BridgeProject project;
        project.boot();
        const auto url = "https://site.mock.test/" + std::string(1000, 'a') + "?q=$(id);b#end";
        VERIFY_PRINTS(project.exec("xdg-open '" + url + "'"), "");
        VERIFY_HOLDS(openRequests(project), url);
        QCOMPARE(openedPages(project), "");
        QCOMPARE(answerRequest(project, url, "allow").code, 0);
        QCOMPARE(openedPages(project), url + "\n");

        for (const std::string other : {"file:///etc/passwd", "javascript:alert(1)", "vscode://x", "/etc/passwd"})
            VERIFY_FAILS(project.exec("xdg-open '" + other + "'"), 1, "only http and https");
        VERIFY_FAILS(project.exec("xdg-open https://bank.test@site.mock.test/"), 1, "pose as another host");
        VERIFY_FAILS(project.exec("xdg-open https://site.mock.test/" + std::string(5000, 'a')), 1, "too long");

        // A flood neither moves the first question nor outlasts one no.
        const auto flood = project.exec("for n in $(seq 30); do $BROWSER https://site.mock.test/$n; done");
        VERIFY_HOLDS(flood.err, "too often");
        const auto waiting = QString::fromStdString(openRequests(project));
        QVERIFY2(waiting.count("https://") == 3 && waiting.split('\n')[1].endsWith("/1"), qPrintable(waiting));
        QCOMPARE(answerRequest(project, "/1", "deny").code, 0);
        QCOMPARE(openRequests(project), "");
        QCOMPARE(openedPages(project), url + "\n");
        VERIFY_SOON(desktopRecords(project), "browser: open https://site.mock.test/1: the user refused");
    }

    void aCallbackIsRelayedForThatSignInAlone() {
        BridgeProject project(internet.publishDebian("ssh"));
        project.write("done", "signed in");
        project.write("private", "");
        project.boot();
        const auto number = freePort();
        const auto origin = "http://localhost:" + std::to_string(number);
        auto server =
            project.launch({"exec", "python3", "-um", "http.server", "-b", "127.0.0.1", std::to_string(number)});
        server.await("Serving");
        VERIFY_PRINTS(project.exec("xdg-open 'https://login.mock.test/?state=s+1&redirect_uri=" + origin + "/done'"),
                      "");
        QVERIFY(!isListening(number));
        QCOMPARE(answerRequest(project, "until this sign-in is over", "allow").code, 0);
        for (const char* other : {"/private", "/done?state=s2"})
            VERIFY_HOLDS(runTool({"curl", "-s", origin + other}), "only for the callback");
        QCOMPARE(runTool({"curl", "-s", origin + "/done?code=c&state=s%201"}), "signed in");
        const auto sixth = "http://[::1]:" + std::to_string(freePort()) + "/";
        VERIFY_PRINTS(project.exec("xdg-open 'https://login.mock.test/?redirect_uri=" + sixth + "'"), "");
        QCOMPARE(answerRequest(project, "will get the real tokens", "allow").code, 0);
        VERIFY_HOLDS(runTool({"curl", "-s", sixth + "other"}), "only for the callback");
        QVERIFY(eventually([&] { return !isListening(number); }));

        // A page of the guest's own comes with a forward.
        VERIFY_PRINTS(project.exec("xdg-open " + origin + "/done"), "");
        QCOMPARE(answerRequest(project, "Forward the sandbox's port", "allow").code, 0);
        VERIFY_PRINTS(runOnHost(project, "curl -s $(tail -1 ../opened)"), "signed in");
    }

    void theMonitorAsks() {
        const BridgeProject project;
        const Screen screen(project,
                            {"start", "--monitor", "--", "sh", "-c", "xdg-open https://site.mock.test/page; cat"});
        screen.await("F2 to answer");
        screen.press("F2");
        screen.await("https://site.mock.test/page");
        screen.press("a");
        VERIFY_SOON(openedPages(project), "/page");
    }

    void theTerminalAsksAndTheGuestCannotAnswer() {
        const BridgeProject project;
        // The guest has the terminal report its state, and draws over whatever is there.
        const std::string script =
            "stty -echo; xdg-open https://site.mock.test/first; for n in 1 2 3 4 5; do "
            "printf '\\033[2Jy\\r\\n\\033[6n\\033[c'; done; echo drawn; read line; echo \"<$line>\"";
        const Screen screen(project, {"start", "--", "sh", "-c", script});
        VERIFY_HOLDS(screen.await("Type y and Enter"), "https://site.mock.test/first");
        screen.save("browser-question");
        QCOMPARE(openedPages(project), "");
        screen.enter("y");
        VERIFY_SOON(openedPages(project), "/first");
        screen.await("drawn");
        screen.press("z");
        screen.press("Enter");
        const auto shown = screen.await("exit code 0");
        QVERIFY2(shown.contains("z>") && !shown.contains("yz>"), shown.c_str());
    }
};

QTEST_GUILESS_MAIN(BrowserTest)
#include "browser_test.moc"
