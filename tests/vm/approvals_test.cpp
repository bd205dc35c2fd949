// Held connections, answered from the command line.
#include "engine/base/json.h"
#include "tests/vm/internet.h"

#include <QTest>

#include <csignal>

using namespace airlock;
using namespace airlock::test;

class ApprovalsTest : public QObject {
    Q_OBJECT
    MockSite site;
    const std::string config = "# The team's policy.\n" + denyByDefault +
                               "approval_timeout = 600 # long\n[network.rules.never]\ndeny = ['never.mock.test']\n";
    Project project{config};
    std::optional<Run> approver;

    QJsonArray inbox() const {
        return QJsonDocument::fromJson(QByteArray::fromStdString(project.airlock({"approvals", "--json"}).out)).array();
    }

    /// Waits until the host is in the inbox in this state, and has been tried so often.
    std::string idOf(const std::string& host, const char* state = "waiting", int count = 1) const {
        std::string id;
        eventually([&] {
            for (const QJsonValue entry : inbox()) {
                if (entry["host"] == qt(host) && entry["state"] == state && entry["count"].toInt() >= count)
                    id = std::to_string(entry["id"].toInt());
            }
            return !id.empty();
        });
        return id;
    }

    /// What a request gets that is held and then answered so.
    std::string answered(const std::string& host, std::vector<std::string> answer) const {
        auto curl = project.launch({"exec", "sh", "-c", statusOf(host)});
        answer.insert(answer.begin(), "approvals");
        answer.push_back(idOf(host));
        const auto outcome = project.airlock(answer);
        return outcome.code == 0 ? curl.finish().out : outcome.err;
    }

public:
    ~ApprovalsTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        site.introduce(project);
        project.boot();
    }

    void withNoApproverItIsDeniedAtOnceAndCanBeAllowedLater() {
        const auto body = project.exec("curl -s https://later.mock.test/").out;
        VERIFY_HOLDS(body, "later.mock.test");
        VERIFY_HOLDS(body, "airlock approvals");
        VERIFY_HOLDS(project.airlock({"approvals"}).out, "blocked  curl wants GET https://later.mock.test/");
        QCOMPARE(project.airlock({"approvals", "allow", idOf("later.mock.test", "blocked"), "--for", "15m"}).code, 0);
        VERIFY_PRINTS(project.exec(statusOf("later.mock.test")), "200 ");
        VERIFY_FAILS(project.airlock({"approvals", "allow", "999"}), 1, "no open approval 999");
    }

    void aQuestionToASuspendedSandboxCanBeInterrupted() {
        const pid_t sandbox = std::stoi(project.read(".airlock/sandbox/lock"));
        kill(sandbox, SIGSTOP);
        KJ_DEFER(kill(sandbox, SIGCONT));
        for (const auto& arguments : {std::vector<std::string>{"approvals"}, {"approvals", "deny", "999"}}) {
            auto run = project.launch(arguments);
            const auto process = "/proc/" + std::to_string(run.id());
            VERIFY_SOON(project.read(process + "/wchan"), "poll");
            run.signal(SIGINT);
            VERIFY_FAILS(run.finish(), 1, "has not answered");
        }
    }

    void aWatcherHoldsTheRequestUntilItIsAnswered() {
        approver = project.launch({"approvals", "--watch"}, Window{});
        approver->await("Watching");
        QCOMPARE(answered("once.mock.test", {"allow"}), "200 ");
        approver->await("waiting  curl wants GET https://once.mock.test/");
        QCOMPARE(answered("once.mock.test", {"deny"}), "403 ");
        QCOMPARE(project.read("airlock.toml"), config);
    }

    void anExplicitDenialNeverPrompts() {
        VERIFY_PRINTS(project.exec(statusOf("never.mock.test")), "403 ");
        QVERIFY(inbox().isEmpty());
    }

    void retriesMergeAndARuleSettlesAllThatItMatches() {
        auto curls = project.launch({"exec", "sh", "-c",
                                     "for host in a.mock.test a.mock.test a.mock.test b.a.mock.test; do { " +
                                         statusOf("$host") + " } & done; wait"});
        const auto id = idOf("a.mock.test", "waiting", 3);
        QVERIFY(!idOf("b.a.mock.test").empty());
        QCOMPARE(inbox().size(), 2);
        QCOMPARE(project.airlock({"approvals", "deny", id, "--for", "run", "--scope", "subdomains"}).code, 0);
        VERIFY_PRINTS(curls.finish(), "403 403 403 403 ");
    }

    void aPublicSuffixHasNoSubdomainsToAllow() {
        auto curl = project.launch({"exec", "sh", "-c", statusOf("test")});
        const auto id = idOf("test");
        VERIFY_FAILS(project.airlock({"approvals", "allow", id, "--for", "run", "--scope", "subdomains"}), 1,
                     "anyone can register a name");
        QCOMPARE(project.airlock({"approvals", "deny", id}).code, 0);
    }

    void tighteningClosesOpenConnections() {
        QCOMPARE(project.exec(statusOf("later.mock.test")).out, "200 ");
        auto stream = project.launch({"exec", "curl", "-sN", "https://later.mock.test/events"});
        stream.await("data");
        auto other = project.launch({"exec", "curl", "-s", "https://later.mock.test:8443/"});
        QCOMPARE(
            project.airlock({"approvals", "deny", idOf("later.mock.test"), "--for", "run", "--scope", "host"}).code, 0);
        QVERIFY(stream.finish().code != 0);
    }

    void answersForMeAndForTheTeamAreSaved() {
        QCOMPARE(answered("team.mock.test", {"allow", "--for", "team"}), "200 ");
        QCOMPARE(answered("me.mock.test", {"allow", "--for", "me"}), "200 ");
        QCOMPARE(project.read("airlock.toml"),
                 config + "\n[network.rules.approved]\nallow = [\"team.mock.test:443\"]\n");
        VERIFY_HOLDS(project.read("airlock.local.toml"), "me.mock.test:443");
        QCOMPARE(project.stop().code, 0);
        QCOMPARE(approver->finish().code, 0);
        VERIFY_PRINTS(
            project.start(statusOf("team.mock.test") + statusOf("me.mock.test") + statusOf("later.mock.test")),
            "200 200 403 ");
    }

    void timeRunsOutAndTheInboxIsBounded() {
        project.write("airlock.toml", denyByDefault + "approval_timeout = 1\n");
        project.boot();
        approver = project.launch({"approvals", "--watch"}, Window{});
        approver->await("Watching");
        VERIFY_PRINTS(project.exec(statusOf("slow.mock.test")), "403 ");
        QVERIFY(!idOf("slow.mock.test", "blocked").empty());
        approver.reset();
        project.exec("curl -sZ --parallel-immediate 'http://h[1-500].mock.test/'");
        QCOMPARE(inbox().size(), 200);
    }
};

QTEST_GUILESS_MAIN(ApprovalsTest)
#include "approvals_test.moc"
