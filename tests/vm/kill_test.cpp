// SIGKILL at seeded moments, and the start that follows.
#include "tests/support/processes.h"
#include "tests/vm/internet.h"

#include <QTest>

#include <csignal>
#include <random>
#include <thread>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

constexpr int moments = 50;
enum class Phase { Pull, FirstFormat, Run, ConfigSave, VaultWrite, Shutdown };
constexpr int phases = 6;

/// Each line that it prints is the name of a file that it has synced.
constexpr const char* writer = R"sh(
echo up; n=0
(while n=$((n + 1)); do seq $n 20000 >/data/$n && sync /data/$n /data && echo $n >>synced; done) &
cat; kill $!
)sh";

constexpr const char* checker = R"sh(
for n in $(cat synced 2>/dev/null); do seq $n 20000 | cmp - /data/$n; done
rm -rf /data synced; mkdir /data; echo "$KEPT"
)sh";

} // namespace

class KillTest : public QObject {
    Q_OBJECT
    TestRegistry registry;
    Project project;
    std::string config;
    std::mt19937 dice;

    /// How long a phase lasts. The two writes are measured, so that the kills spread over all of each: the
    /// seed gives the share of a phase that has passed.
    std::map<Phase, unsigned> milliseconds{{Phase::Run, 600}, {Phase::Shutdown, 300}};

    /// The moment itself is what is tested, so here a test sleeps.
    void waitUpTo(unsigned limit) { std::this_thread::sleep_for(std::chrono::microseconds(dice() % 1000 * limit)); }

    Run beginWrite(Phase phase, int round) const {
        if (phase == Phase::VaultWrite) {
            return Run(project.command({"sh", "-c", R"(echo "$1" | exec "$0" secrets add OTHER --stdin)",
                                        project.program, std::to_string(round)}));
        }
        project.exec("curl -s http://round" + std::to_string(round) + ".test/");
        return project.launch({"approvals", "allow", "1", "--for", "team"});
    }

    bool appears(const fs::path& path) const {
        return eventually([&] { return exists(project.path() / path); });
    }

    /// Brings the sandbox to a moment within the phase, and returns whatever else is then running.
    std::optional<Run> reach(Phase phase, Run& sandbox, int round) {
        std::optional<Run> other;
        if (phase == Phase::Pull || phase == Phase::FirstFormat) {
            appears(".airlock/sandbox/lock");
            waitUpTo(phase == Phase::Pull ? 500 : 80);
            return other;
        }
        sandbox.await("up\n");
        if (phase == Phase::ConfigSave || phase == Phase::VaultWrite) {
            other.emplace(beginWrite(phase, round));
        } else if (phase == Phase::Shutdown) {
            appears("synced");
            other.emplace(project.launch({"stop"}));
        }
        waitUpTo(milliseconds.at(phase));
        return other;
    }

public:
    ~KillTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        const auto tree = project.scratch / "tree";
        runTool({"fsck.erofs", "--extract=" + tree.string(), builtInstallation().dataDirectory() / "base/base.erofs"});
        fs::create_directory(tree / "data");
        runTool({"tar", "-cf", project.scratch / "base.tar", "-C", tree, "."});
        config = "env.KEPT = '${KEPT}'\ndisk.size = '256 MB'\n" +
                 imageConfig(registry.push("base:1", {{{.tar = project.scratch / "base.tar"}}})) + denyByDefault +
                 "approval_timeout = 0\n";
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'file'\n");
        QCOMPARE(project.airlock({"secrets", "add", "KEPT", "--stdin", "--yes"}, "a secret").code, 0);

        project.write("airlock.toml", config);
        project.boot();
        for (const auto phase : {Phase::ConfigSave, Phase::VaultWrite}) {
            auto write = beginWrite(phase, 0);
            const auto start = std::chrono::steady_clock::now();
            const auto outcome = write.finish();
            QVERIFY2(outcome.code == 0, outcome.report());
            milliseconds[phase] = 1 + (std::chrono::steady_clock::now() - start) / std::chrono::milliseconds(1);
        }
        VERIFY_HOLDS(project.read("airlock.toml"), "round0.test");
        VERIFY_HOLDS(project.read(project.scratch / "home/.airlock/vault.default.json"), "OTHER");
        QCOMPARE(project.stop().code, 0);
        remove_all(project.path() / ".airlock");
    }

    void theNextStartWorksAndNothingSyncedIsLost_data() {
        QTest::addColumn<unsigned>("seed");
        for (unsigned seed = 0; const char* victim : {"airlock", "qemu-system", "virtiofsd", "airlock-service"})
            QTest::newRow(victim) << seed++;
    }
    void theNextStartWorksAndNothingSyncedIsLost() {
        QFETCH(const unsigned, seed);
        const std::string victim = QTest::currentDataTag();
        dice.seed(seed);
        for (int round = 0; round < moments; ++round) {
            const auto phase = static_cast<Phase>(round % phases);
            project.write("airlock.toml", config);
            if (phase == Phase::Pull) remove_all(project.scratch / "home/.cache");
            if (phase == Phase::FirstFormat) remove_all(project.path() / ".airlock");

            auto sandbox = project.launch({"start", "-q", "--", "sh", "-c", writer});
            auto other = reach(phase, sandbox, round);
            // A helper is not there until the boot, so after a pull or a format it dies in that. After a stop it may be
            // gone.
            pid_t target = victim == "airlock" ? sandbox.id() : 0;
            std::vector<pid_t> helpers;
            eventually([&] {
                helpers = descendantsOf(sandbox.id());
                for (const pid_t helper : helpers) {
                    const auto line = commandLineOf(helper);
                    if (victim != "airlock" && line.contains(victim) && !line.contains("airlock-leash"))
                        target = helper;
                }
                return target != 0 || !isAlive(sandbox.id());
            });
            if (target != 0) kill(target, SIGKILL);
            if (other && victim == "airlock") other->signal(SIGKILL);
            if (other) other->finish();
            sandbox.finish();

            const auto story = "round " + std::to_string(round) + ": ";
            QVERIFY2(eventually([&] { return std::ranges::none_of(helpers, isAlive); }),
                     (story + "a process is left").c_str());
            const auto saved = project.read("airlock.toml");
            QVERIFY2(saved == config ||
                         (saved.starts_with(config) && saved.contains("round" + std::to_string(round) + ".test")),
                     (story + "the config is damaged").c_str());
            const auto next = project.airlock({"start", "-q", "--log-level", "debug", "--", "sh", "-c", checker});
            if (next.code != 0)
                qInfo("%s", QByteArray::fromStdString(project.read(".airlock/airlock.log")).right(1500).constData());
            QVERIFY2(next.code == 0 && next.out == "a secret\n" && next.err.empty(), (story + next.report()).c_str());
            runTool({"e2fsck", "-fn", project.path() / ".airlock/sandbox/disk.img"});
        }
    }
};

QTEST_GUILESS_MAIN(KillTest)
#include "kill_test.moc"
