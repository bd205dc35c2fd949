// The real airlock against a stand-in for its VM that speaks the real RPC and is hostile.
#include "engine/control/control_client.h"
#include "tests/support/processes.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

#include <csignal>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>

using namespace airlock;
using namespace airlock::test;
namespace fs = std::filesystem;

class HostileGuestTest : public QObject {
    Q_OBJECT
    Project project;
    /// It queues connections, but never accepts or reads them.
    kj::AutoCloseFd stalled{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};

    Run attack(const std::string& name, const std::string& policy = "deny-by-default",
               const std::string& argument = "") {
        project.write("airlock.toml",
                      "[network]\npolicy = '" + policy +
                          "'\nrules.one.allow = ['allowed.test']\n"
                          "hosts.'allowed.test' = '127.0.0.1'\nsockets.stalled.host = '~/socket:/stalled'\n");
        return project.launch({"start", "-q", "--", name, argument});
    }

public:
    ~HostileGuestTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        project.program = copyInstallation(project.scratch / "airlock");
        for (const char* qemu : {"qemu-system-x86_64", "qemu-system-aarch64"}) {
            fs::copy_file(builtInstallation().prefix / "tests/vm/hostile/hostile_guest",
                          project.scratch / "airlock/libexec/airlock" / qemu, fs::copy_options::overwrite_existing);
        }
        sockaddr_un address{.sun_family = AF_UNIX};
        (project.scratch / "home/socket").string().copy(address.sun_path, sizeof address.sun_path - 1);
        QCOMPARE(bind(stalled, reinterpret_cast<sockaddr*>(&address), sizeof address) + listen(stalled, 4096), 0);
        // So that a failure harms only this test. A sanitizer maps terabytes.
        if (!isSanitized) project.wrapper = {"prlimit", "--data=1000000000"};
    }

    void cleanup() {
        rusage used{};
        getrusage(RUSAGE_CHILDREN, &used);
        qInfo("the most memory so far: %ld MB", used.ru_maxrss >> 10);
        QVERIFY(isSanitized || used.ru_maxrss < 256 << 10);
    }

    void aBreachOfTheProtocolEndsTheSandbox_data() {
        QTest::addColumn<std::string>("reason");
        for (const auto& [name, reason] : {std::pair{"oversized", "size"},
                                           {"segments", "size"},
                                           {"noise", ""},
                                           {"call-numbers", "too many calls"},
                                           {"deaf", "does not read"},
                                           {"pipelined", "has not come"},
                                           {"capability-table", "capabilities in one message"},
                                           {"leak", "too many capabilities"}})
            QTest::newRow(name) << std::string(reason);
    }
    void aBreachOfTheProtocolEndsTheSandbox() {
        QFETCH(const std::string, reason);
        const auto outcome = attack(QTest::currentDataTag()).finish();
        VERIFY_FAILS(outcome, 1, "the guest broke the protocol");
        VERIFY_HOLDS(outcome.err, reason);
        QVERIFY2(std::ranges::count(outcome.err, '\n') == 1, outcome.report());
    }

    void aHundredThousandConnectsOpenNoMoreThanTheLimit() {
        const auto outcome = attack("connects").finish();
        QVERIFY2(outcome.code == 0 && outcome.out.ends_with(" open"), outcome.report());
        // One that stays silent is closed after 30 s, and on a slow machine its place is taken again.
        const int opened = std::stoi(outcome.out.substr(6));
        QVERIFY2(opened >= 2048 && opened <= 2048 * (1 + patience.count() / 30), outcome.report());
    }

    void ignoredWindowsCutTheStreamsOff() { VERIFY_PRINTS(attack("windows").finish(), "begun\ncut off"); }

    void noSpellingOfANameReachesWhatIsLocal() {
        const auto port = freePort();
        const auto log = project.scratch / "witness.log";
        const Service witness(
            {"python3", "-um", "http.server", "-b", "127.0.0.1", "-d", "/nonexistent", std::to_string(port)}, port,
            log);
        const auto outcome = attack("names", "allow-by-default", std::to_string(port)).finish();
        // Those that are legal open, for their 403.
        VERIFY_PRINTS(outcome, "begun\nallowed.test 127.0.0.1 0.0.0.0 127.0.0.1. ::ffff:127.0.0.1 [::ffff:7f00:1] ");
        VERIFY_SOON(project.read(log), "GET /");
        QCOMPARE(QByteArray::fromStdString(project.read(log)).count("GET /"), 1);
        QVERIFY(!project.read(".airlock/sandbox/audit.jsonl").contains('\x1b'));
    }

    void aLogFloodStaysSmallAndStaysText() {
        VERIFY_PRINTS(attack("log").finish(), "begun\nlogged");
        const auto log = project.read(".airlock/airlock.log");
        QVERIFY(log.contains("the sandbox is up") && log.contains("logs too much") && !log.contains('\x1b'));
    }

    void floodsOfTheDesktopGetNothingAndStaySmall() {
        project.scratch.write("home/.airlock.toml",
                              "clipboard.copy = true\nssh_agent.keys = ['SHA256:" + std::string(43, 'A') + "']");
        KJ_DEFER(project.scratch.write("home/.airlock.toml", ""));
        project.environment.variables["SSH_AUTH_SOCK"] = project.scratch / "home/socket";
        for (const char* name : {"desktop", "agent"}) VERIFY_PRINTS(attack(name).finish(), "begun\nflooded");
        QString records;
        for (const auto& line : QString::fromStdString(project.read(".airlock/sandbox/audit.jsonl")).split('\n'))
            records += line.contains("\"desktop\"") ? line + "\n" : "";
        for (const char* refusal :
             {"only http and https", "not valid", "not switched on", "malformed", "only list keys"})
            VERIFY_HOLDS(records.toStdString(), refusal);
        QVERIFY2(records.count('\n') < 400 && !records.contains("\"allowed\":true") && !records.contains("\\u001b"),
                 qPrintable(records));
    }

    void aListOfServersStaysShortAndStaysText() {
        auto run = attack("nothing");
        run.await("begun");
        const auto table = project.airlock({"ports"}).out;
        QCOMPARE(std::ranges::count(table, '\n'), 256); // port 0 is none
        QVERIFY2(!table.contains('\x1b') && table.size() < 256UL * 200, table.c_str());
    }

    void absurdStatisticsAreBroughtWithinBounds() {
        auto run = attack("nothing");
        run.await("begun");
        auto io = kj::setupAsyncIo();
        std::optional<StatsEvent> stats;
        ControlClient client(connectToNearestSandbox(project.path(), project.environment.home()), io);
        const auto take = [&](const std::vector<Event>& events) {
            for (const auto& event : events) {
                if (const auto* found = std::get_if<StatsEvent>(&event)) stats = *found;
            }
            return kj::Promise<bool>(!stats);
        };
        client.watch(false, take)
            .exclusiveJoin(io.provider->getTimer().afterDelay(60 * kj::SECONDS))
            .wait(io.waitScope);
        QVERIFY(stats && stats->cores.size() == 256 && stats->memoryUsed == 0 && stats->diskUsed <= 1ULL << 50);
        QVERIFY(std::ranges::all_of(stats->cores, [](float share) { return share >= 0 && share <= 1; }));
        QVERIFY(std::ranges::all_of(stats->load, [](float load) { return load >= 0 && load <= 100'000; }));
    }

    void aGuestThatIsSilentOrNeverSilentCanBeStopped() {
        Project other;
        other.program = project.program;
        std::array runs{attack("silence"), other.launch({"start", "-q", "--", "chatter"})};
        std::vector<pid_t> helpers;
        for (auto& run : runs) {
            run.await("begun");
            helpers.push_back(helperOf(run, "qemu-system"));
            run.signal(SIGTERM);
        }
        for (auto& run : runs) VERIFY_FAILS(run.finish(), 1, "did not answer");
        QVERIFY(std::ranges::none_of(helpers, isAlive));
    }
};

QTEST_GUILESS_MAIN(HostileGuestTest)
#include "hostile_guest_test.moc"
