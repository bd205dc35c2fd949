// The engine with no command line around it, as another front end would drive it.

#include "engine/config/loader.h"
#include "engine/events/events.h"
#include "engine/sandbox/plan.h"
#include "engine/sandbox/sandbox.h"
#include "linux/qemu/backend.h"
#include "tests/vm/internet.h"

#include <QTest>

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
    std::optional<bool> askReset(const std::string&) override { return std::nullopt; }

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
        const auto load = [&] {
            return loadConfig(project.path(), project.environment.home(), HostCapacity::ofThisMachine());
        };

        const auto installation = builtInstallation();
        const auto backend = makeQemuBackend(installation);
        FrontEnd frontEnd;
        const Services services{project.environment, installation, *backend, frontEnd, frontEnd};
        auto io = kj::setupAsyncIo();
        Sandbox sandbox(planSandbox(load(), {.project = project.path()}, services), io, services);
        sandbox.boot().wait(io.waitScope);
        const auto status = [&]() -> std::string {
            auto curl = sandbox.spawn(
                {{"curl", "-s", "-o", "/dev/null", "-w", "%{http_code}", "https://api.mock.test/user"}, {}, "/"});
            return curl->standardOutput->readAllText().wait(io.waitScope).cStr();
        };
        const auto replaceWith = [&](const std::string& config) {
            project.write("airlock.toml", config + hosts);
            sandbox.replaceNetwork(load(),
                                   [&](const std::string& name, bool) { return project.environment.get(name); });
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
        QVERIFY_THROWS_EXCEPTION(ConfigError,
                                 replaceWith("[network]\npolicy = \"deny-always\"\n" + entry + "script = \"if\"\n"));
        QCOMPARE(status(), "200");
        sandbox.stop().wait(io.waitScope);

        QCOMPARE(frontEnd.requests.size(), 4U);
        QVERIFY(!frontEnd.requests[0].allowed);
        QCOMPARE(frontEnd.requests[1].rule, "api");
        QCOMPARE(frontEnd.requests[1].process.name, "curl");
        QCOMPARE(frontEnd.requests[2].bytesReceived, 8U);
    }
};

QTEST_GUILESS_MAIN(EngineTest)
#include "engine_test.moc"
