// `airlock start --monitor` in tmux, with real keys.
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class MonitorTest : public QObject {
    Q_OBJECT
    MockSite site;
    Project project{denyByDefault + "approval_timeout = 600\n[network.rules.api]\nallow = ['api.mock.test']\n"};
    std::optional<Run> server;

    Outcome tmux(std::vector<std::string> arguments) const {
        arguments.insert(arguments.begin(), {"tmux", "-u", "-S", project.scratch / "tmux"});
        return Run(project.command(arguments)).finish();
    }
    std::string screen() const { return tmux({"capture-pane", "-p"}).out; }
    void press(const std::string& key) const { tmux({"send-keys", key}); }
    void type(const std::string& text) const { tmux({"send-keys", "-l", "--", text}); }
    /// The row on the screen that holds `text`.
    std::string row(const std::string& text) const {
        return QString::fromStdString(screen()).split('\n').filter(text.c_str()).value(0).toStdString();
    }
    void mouse(int button, const std::string& text) const {
        const auto rows = QString::fromStdString(screen()).split('\n');
        const auto found = rows.filter(text.c_str()).value(0);
        const auto place = std::to_string(button) + ";" + std::to_string(found.indexOf(text.c_str()) + 1) + ";" +
                           std::to_string(rows.indexOf(found) + 1);
        type("\x1b[<" + place + "M" + (button == 0 ? "\x1b[<" + place + "m" : ""));
    }

public:
    ~MonitorTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        site.introduce(project);
        project.environment.variables["LC_ALL"] = "C.UTF-8";
        project.environment.variables["SHELL"] = "/bin/sh";
        project.scratch.write("home/.airlock/settings.toml",
                              "[monitor.buffers]\nhttp = 3\n[monitor.keys]\nopen-policy = ['m', 'ctrl+p']\n");
        server.emplace(project.command({"tmux", "-u", "-D", "-f", "/dev/null", "-S", project.scratch / "tmux"}));
        QVERIFY(eventually([&] { return exists(project.scratch / "tmux"); }));
        tmux({"new-session", "-d", "-x", "110", "-y", "30", "-c", project.path(),
              airlockProgram() + " start --monitor; echo ended with $?; exec cat"});
        VERIFY_SOON(screen(), "F1 Sandbox");
        VERIFY_SOON(screen(), "project #");
    }

    void commandHasAUtf8LocaleButNotTheOuterTerminalsIdentity() {
        type("echo \"<$LANG:$TERM_PROGRAM>\"\r"); // tmux sets TERM_PROGRAM.
        VERIFY_SOON(screen(), "<C.UTF-8:>");
    }

    void aRefusedWriteIsNamedInTheStatusLine() {
        type("echo >>airlock.toml\r");
        VERIFY_SOON(screen(),
                    "airlock refused to write " + (project.path() / "airlock.toml").string() + ": it is protected");
    }

    void theSandboxTabIsATerminalWithScrollback() {
        type("seq 1001 1100; stty size; printf '\\342\\202\\254\\n'\r");
        VERIFY_SOON(screen(), "28 110\n€");
        mouse(64, "1100");
        VERIFY_SOON(screen(), "Scrolled back");
        tmux({"resize-window", "-x", "120", "-y", "32"});
        VERIFY_SOON((type("stty size\r"), screen()), "30 120");
        mouse(0, "30 120");
        VERIFY_SOON(screen(), "Selection mode");
        press("Escape");
        VERIFY_SOON(screen(), "0 allowed");
    }

    void aHeldRequestIsAnsweredFromTheInbox() {
        type("clear; " + statusOf("new.mock.test") + "\r");
        VERIFY_SOON(row("F2 to answer"), "curl wants GET https://new.mock.test/");
        press("F2");
        VERIFY_SOON(screen(), "Approvals (1)");
        press("a");
        VERIFY_SOON(screen(), "Always allow for the team");
        press("End");
        press("Enter");
        VERIFY_SOON(screen(), "Nothing is blocked");
        press("q");
        VERIFY_SOON(screen(), "200 ");
        VERIFY_HOLDS(project.read("airlock.toml"), "new.mock.test:443");
    }

    void requestsConnectionsDetailsAndResourcesShow() {
        project.exec(
            "curl -s -H 'Authorization: hidden' -H \"X-Odd: $(printf '\\302\\2332J')\" 'https://api.mock.test/[1-4]'");
        press("F2");
        press("r");
        VERIFY_SOON(row("GET /4"), "Allowed");
        QVERIFY(!screen().contains("GET /1"));
        for (const char* part : {"CPU", "Memory", "5 allowed"}) VERIFY_SOON(screen(), part);
        press("Enter");
        VERIFY_SOON(screen(), "[redacted]");
        VERIFY_HOLDS(screen(), "Details ×");
        press("Escape");
        VERIFY_SOON(screen(), "Received at");
        mouse(0, "Connections");
        VERIFY_SOON(row("⦿"), "api.mock.test:443");
    }

    void aRowIsDeniedAndTheModeChangesLive() {
        press("d");
        VERIFY_SOON(screen(), "Deny until the sandbox stops");
        mouse(0, "Deny until");
        VERIFY_SOON(project.exec(statusOf("api.mock.test")).out, "403");
        press("C-p");
        VERIFY_SOON(screen(), "Network policy");
        press("Home");
        press("Enter");
        VERIFY_SOON(screen(), "policy: Always allow");
        VERIFY_PRINTS(project.exec(statusOf("api.mock.test")), "200 ");
    }

    void theCommandsExitEndsIt() {
        press("F1");
        type("exit 7\r");
        VERIFY_SOON(screen(), "ended with 7");
        VERIFY_PRINTS(tmux({"display", "-p", "#{alternate_on}#{mouse_any_flag}"}), "00\n");
    }

    void anInvalidBindingIsRefusedUpFront() {
        const Project other;
        other.scratch.write("home/.airlock/settings.toml", "[monitor.keys]\nback = 'hyper+q'\n");
        const auto outcome = other.launch({"start", "--monitor"}, Window{}).finish();
        VERIFY_HOLDS(outcome.out, "settings.toml:2: monitor.keys.back: unknown modifier");
        QVERIFY(outcome.code == 2 && !exists(other.path() / ".airlock"));
    }

    void cleanupTestCase() { tmux({"kill-server"}); }
};

QTEST_GUILESS_MAIN(MonitorTest)
#include "monitor_test.moc"
