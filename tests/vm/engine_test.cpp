// The engine with no command line around it, as the service drives it.

#include "engine/config/loader.h"
#include "engine/events/events.h"
#include "engine/sandbox/plan/plan.h"
#include "engine/sandbox/run/sandbox.h"
#include "engine/state/sandbox_lock.h"
#include "engine/trust/trust.h"
#include "engine/vm/machine.h"
#include "tests/support/processes.h"
#include "tests/vm/internet.h"

#include <QTest>

#include <unistd.h>

using namespace airlock;
using namespace airlock::test;

namespace {

struct FrontEnd final : EventSink, Prompter {
    void publish(const Event& event) override {
        const auto* request = std::get_if<RequestEvent>(&event);
        if (request != nullptr && request->phase == TrafficPhase::Ended) requests.push_back(*request);
    }
    std::optional<std::string> askPassphrase(bool) override { return std::nullopt; }
    std::optional<RegistryLogin> askRegistryLogin(const std::string&) override { return std::nullopt; }
    std::optional<bool> askReset(const std::string&, bool) override { return std::nullopt; }
    std::optional<bool> askTrust(const std::vector<std::string>&) override { return true; }

    std::vector<RequestEvent> requests;
};

} // namespace

class EngineTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void rulesModeAndMiddlewareAreReplacedWhileItRuns() {
        silenceLog();
        const Internet internet;
        const auto hosts = "[network.hosts]\n" + route("api.mock.test", internet.api.port);
        Project project("[network]\npolicy = \"deny-always\"\n" + hosts);
        internet.introduce(project);
        const ConfigSources sources{project.path(), project.environment.home()};

        const auto installation = builtInstallation();
        const auto backend = makeBackend(installation);
        FrontEnd frontEnd;
        const Services services{project.environment, installation, *backend, frontEnd, frontEnd};
        const auto layout = SandboxLayout::of(project.path());
        const SandboxLock lock(sources.home, layout);
        auto io = kj::setupAsyncIo();
        Sandbox sandbox(planSandbox(loadConfig(sources), layout, {sources}, services), io, services);
        sandbox.boot().wait(io.waitScope);
        const auto status = [&]() -> std::string {
            auto curl = sandbox.controls().spawn(
                {{"curl", "-s", "-o", "/dev/null", "-w", "%{http_code}", "https://api.mock.test/user"}, {}, "/"});
            return curl->standardOutput->readAllText().wait(io.waitScope).cStr();
        };
        const auto replaceWith = [&](const std::string& config) {
            project.write("airlock.toml", config + hosts);
            Trust(sources.home, sources.project).grant(permissionsOf(loadConfig(sources), sources));
            return sandbox.controls().reload({{"API_TOKEN", internet.token}}).wait(io.waitScope).error;
        };

        QCOMPARE(status(), "403");
        const std::string rule =
            "[network]\npolicy = \"deny-by-default\"\n[network.rules.api]\nallow = [\"api.mock.test\"]\n";
        replaceWith(rule);
        QCOMPARE(status(), "401");
        const std::string entry =
            "[network.middleware.login]\ntarget = [\"api.mock.test\"]\nenv.TOKEN = \"${API_TOKEN}\"\n";
        replaceWith(rule + entry + "script = \"req:setHeader('Authorization', 'Bearer ' .. env.TOKEN)\"\n");
        QCOMPARE(status(), "200");
        VERIFY_HOLDS(replaceWith(rule + entry + "script = \"if\"\n"), "the rest is not");
        QCOMPARE(status(), "200");
        VERIFY_HOLDS(replaceWith("[network]\npolicy = \"deny-always\"\n" + entry + "script = \"if\"\n"),
                     "in force already");
        QCOMPARE(status(), "403");
        sandbox.stop().wait(io.waitScope);

        QCOMPARE(frontEnd.requests.size(), 5U);
        QVERIFY(!frontEnd.requests[0].allowed);
        QCOMPARE(frontEnd.requests[1].rule, "api");
        QCOMPARE(frontEnd.requests[1].process.name, "curl");
        QCOMPARE(frontEnd.requests[2].bytesReceived, 8U);
    }

    void theWorkTreeAndTheStateCanLieOutsideTheProject() {
        silenceLog();
        const Project project("env.FROM = 'the project'\n");
        project.write("file", "project\n");
        const auto copy = project.scratch.write("copy/file", "copy\n").parent_path();
        const SandboxLayout layout{project.path(), "task", copy, StateDirectory(project.scratch / "state")};
        const ConfigSources sources{project.path(), project.environment.home()};
        const SandboxLock lock(sources.home, layout);
        QVERIFY(isRunning(sources.home, layout) && !isRunning(sources.home, SandboxLayout::of(project.path())));
        const auto installation = builtInstallation();
        const auto backend = makeBackend(installation);
        FrontEnd frontEnd;
        const Services services{project.environment, installation, *backend, frontEnd, frontEnd};
        auto io = kj::setupAsyncIo();
        Sandbox sandbox(planSandbox(loadConfig(sources), layout, {sources}, services), io, services);
        sandbox.boot().wait(io.waitScope);
        auto process =
            sandbox.controls().spawn({{"sh", "-c", "echo $FROM; cat file; echo new >file"}, {}, project.path()});
        QCOMPARE(process->standardOutput->readAllText().wait(io.waitScope).cStr(), "the project\ncopy\n");
        sandbox.stop().wait(io.waitScope);
        QCOMPARE(project.read(copy / "file") + project.read("file"), "new\nproject\n");
        QVERIFY(exists(layout.state.disk()) && !exists(project.path() / ".airlock"));
    }

    void whatTheGuestFreesGoesBackToTheHost() {
        silenceLog();
        const Project project("[vm]\nmemory = '1 GB'\n");
        const ConfigSources sources{project.path(), project.environment.home()};
        const auto installation = builtInstallation();
        const auto backend = makeBackend(installation);
        FrontEnd frontEnd;
        const Services services{project.environment, installation, *backend, frontEnd, frontEnd};
        const auto layout = SandboxLayout::of(project.path());
        const SandboxLock lock(sources.home, layout);
        auto io = kj::setupAsyncIo();
        Sandbox sandbox(planSandbox(loadConfig(sources), layout,
                                    {.sources = sources, .tidyInterval = std::chrono::seconds(1)}, services),
                        io, services);
        sandbox.boot().wait(io.waitScope);
        const auto run = [&](const char* script) {
            return sandbox.controls().spawn({{"sh", "-ec", script}, {}, "/"})->wait().wait(io.waitScope);
        };
        const auto disk = [&] { return StateDirectory(project.path()).diskUse().first >> 20; };
        const auto memory = [&] {
            uint64_t most = 0;
            for (const pid_t process : descendantsOf(getpid())) {
                const auto status = readFile("/proc/" + std::to_string(process) + "/status", 1 << 20).value_or("");
                if (const auto at = status.find("RssShmem:"); at != status.npos)
                    most = std::max<uint64_t>(most, std::stoul(status.substr(at + 9)) >> 10);
            }
            return most;
        };

        QCOMPARE(
            run("dd if=/dev/zero of=/large bs=1M count=60; sync; dd if=/dev/zero of=/dev/shm/held bs=1M count=300"), 0);
        const auto [diskBefore, memoryBefore] = std::pair(disk(), memory());
        QVERIFY(diskBefore > 50 && memoryBefore > 300);
        QCOMPARE(run("rm /large /dev/shm/held; sync"), 0);
        QVERIFY(eventually(
            [&] {
                io.provider->getTimer().afterDelay(200 * kj::MILLISECONDS).wait(io.waitScope);
                return disk() < diskBefore - 40 && memory() < memoryBefore - 200;
            },
            patience));
        sandbox.stop().wait(io.waitScope);
    }
};

QTEST_GUILESS_MAIN(EngineTest)
#include "engine_test.moc"
