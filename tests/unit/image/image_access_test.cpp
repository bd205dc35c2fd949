// Rate limits, redirects to other registries, and the places where Docker and Podman keep logins.
#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/docker_daemon.h"
#include "tests/support/limits.h"
#include "tests/unit/image/puller.h"
#include "tests/unit/image/scripted_server.h"

#include <atomic>

using namespace airlock;
using namespace airlock::test;
using namespace std::chrono_literals;

namespace {

constexpr const char* annsLogin = "Basic YW5uOnNlY3JldA=="; // ann:secret

/// A config.json with these USER:PASSWORD pairs, by their keys.
std::string auths(const std::map<std::string, std::string>& pairs) {
    QJsonObject entries;
    for (const auto& [key, pair] : pairs)
        entries[qt(key)] = QJsonObject{{"auth", QString(QByteArray::fromStdString(pair).toBase64())}};
    return jsonText({{"auths", entries}});
}

std::string authsWith(const std::string& key, const std::string& pair = "ann:secret") {
    return auths({{key, pair}});
}

void challenge(const Exchange& exchange, const ScriptedServer& tokens) {
    exchange.reply(401, "", "WWW-Authenticate: Bearer realm=\"http://" + tokens.host() + "/token\"\r\n");
}

void grantToken(const Exchange& exchange) {
    const auto login = exchange.header("Authorization");
    if (login.empty()) return exchange.reply(200, R"({"token": "anonymous"})");
    exchange.reply(login == annsLogin ? 200 : 401, R"({"token": "ann"})");
}

/// The user name that is found for an image.
std::string userFor(const char* image, const Environment& environment) {
    const auto reference = ImageReference::parse(image);
    const auto login =
        dockerLogin(reference, environment, {}).or_else([&] { return podmanLogin(reference, environment, {}); });
    return login ? login->username : "nobody";
}

} // namespace

class ImageAccessTest : public QObject {
    Q_OBJECT
    TestRegistry registry;

    void serve(const Exchange& exchange) const { exchange.relay(registry.port(), exchange.head); }

private Q_SLOTS:
    void initTestCase() { registry.push("app:1", imageOf({{"f", "content"}})); }

    void aSavedLoginIsUsedWhenAnonymousPullsAreLimitedOrHidden() {
        enum Place { TokenServer, Manifest, BeforeAnyChallenge, Hidden };
        for (const auto place : {TokenServer, Manifest, BeforeAnyChallenge, Hidden}) {
            const ScriptedServer tokens([&](const Exchange& exchange) {
                const bool isLimited = place == TokenServer && exchange.header("Authorization").empty();
                isLimited ? exchange.reply(429) : grantToken(exchange);
            });
            const ScriptedServer front([&](const Exchange& exchange) {
                const auto token = exchange.header("Authorization");
                if (token == "Bearer ann") return serve(exchange);
                if (token.empty() && (place != BeforeAnyChallenge || exchange.path() == "/v2/"))
                    return challenge(exchange, tokens);
                exchange.reply(place == Hidden ? 404 : 429);
            });
            Puller user;
            user.useSavedLogins();
            bool wasAsked = false;
            user.options.login = [&](const std::string&, int) {
                wasAsked = true;
                return std::nullopt;
            };
            const auto* refusal = place == Hidden ? "HTTP 404" : "HTTP 429";
            VERIFY_HOLDS(user.failure(front.host() + "/app:1"), refusal);
            user.scratch.write("home/.docker/config.json", authsWith(front.host(), "ann:expired"));
            VERIFY_HOLDS(user.failure(front.host() + "/app:1"), refusal);
            user.scratch.write("home/.config/containers/auth.json", authsWith(front.host()));
            QCOMPARE(contentOf(user.pull(front.host() + "/app:1"), 0, "/f"), "content");
            QVERIFY(!wasAsked);
        }
    }

    void retryAfterIsHonoured() {
        for (const char* headers : {"Retry-After: 1\r\n", "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\n"
                                                          "Retry-After: Sun, 06 Nov 1994 08:49:38 GMT\r\n"}) {
            std::optional<std::chrono::steady_clock::time_point> opensAt;
            std::once_flag first;
            const ScriptedServer front([&](const Exchange& exchange) {
                std::call_once(first, [&] { opensAt = std::chrono::steady_clock::now() + 900ms; });
                std::chrono::steady_clock::now() < *opensAt ? exchange.reply(429, "", headers) : serve(exchange);
            });
            Puller user;
            QCOMPARE(contentOf(user.pull(front.host() + "/app:1"), 0, "/f"), "content");
            VERIFY_HOLDS(user.notices, "is busy (HTTP 429). Trying again in 1.0 s.");
        }
    }

    void aWaitPastTheCapFailsAtOnce() {
        VERIFY_LIMIT(1, "Try again in 2.0 s", [&](size_t n) {
            std::atomic<int> requests = 0;
            const ScriptedServer front([&](const Exchange& exchange) {
                requests++ == 0 ? exchange.reply(429, "", "Retry-After: " + std::to_string(n) + "\r\n")
                                : serve(exchange);
            });
            Puller user;
            user.options.limits.retryWaitTime = 1s;
            user.pull(front.host() + "/app:1");
        });
    }

    void stoppingEndsTheWait() {
        struct Impatient : Puller {
            std::stop_source source;
            void publish(const Event&) override { source.request_stop(); }
        } user;
        const ScriptedServer front([](const Exchange& exchange) { exchange.reply(429, "", "Retry-After: 3000\r\n"); });
        user.options.stop = user.source.get_token();
        user.options.limits.retryWaitTime = 1h;
        QVERIFY_THROWS_EXCEPTION(Cancelled, user.pull(front.host() + "/app:1"));
    }

    void aFailingTokenServerIsTriedAgain() {
        VERIFY_LIMIT(ImageLimits().retries, "HTTP 502", [&](size_t n) {
            std::atomic<size_t> requests = 0;
            const ScriptedServer tokens(
                [&](const Exchange& exchange) { requests++ < n ? exchange.reply(502) : grantToken(exchange); });
            const ScriptedServer front([&](const Exchange& exchange) {
                exchange.header("Authorization").empty() ? challenge(exchange, tokens) : serve(exchange);
            });
            Puller().pull(front.host() + "/app:1");
        });
    }

    void aHostThatARedirectLeadsToGetsAnAnonymousToken() {
        const ScriptedServer tokens(grantToken);
        const ScriptedServer other([&](const Exchange& exchange) {
            exchange.header("Authorization") == "Bearer anonymous" ? serve(exchange) : challenge(exchange, tokens);
        });
        const ScriptedServer front([&](const Exchange& exchange) {
            if (exchange.header("Authorization") != annsLogin)
                return exchange.reply(401, "", "WWW-Authenticate: Basic realm=\"test\"\r\n");
            const auto rest = exchange.path().substr(std::string_view("/v2/alias").size());
            exchange.reply(307, "", "Location: http://" + other.host() + "/v2/app" + rest + "\r\n");
        });
        Puller user;
        user.useSavedLogins();
        user.environment.variables["DOCKER_AUTH_CONFIG"] = authsWith(front.host());
        QCOMPARE(contentOf(user.pull(front.host() + "/alias:1"), 0, "/f"), "content");
        VERIFY_HOLDS(tokens.requests(), "scope=repository:app:pull");
        VERIFY_HOLDS(front.requests(), annsLogin);
        QVERIFY(!(tokens.requests() + other.requests()).contains(annsLogin));
    }

    void dockerAuthConfigComesBeforeConfigJson() {
        const Scratch scratch;
        auto environment = scratch.environment();
        scratch.write("home/.docker/config.json", auths({{"https://index.docker.io/v1/access-token", "token:x"},
                                                         {"index.docker.io", "hub:x"},
                                                         {"https://a.test/v2/", "file:x"}}));
        QCOMPARE(userFor("a.test/app", environment), "file");
        environment.variables["DOCKER_AUTH_CONFIG"] =
            R"({"auths": {"a.test": {"username": "variable", "password": "x"}}})";
        QCOMPARE(userFor("a.test/app", environment), "variable");
        QCOMPARE(userFor("app", environment), "hub");
        QCOMPARE(userFor("a.test:5000/app", environment), "nobody");
    }

    void podmansLoginsAreFoundInItsOrderAndByNamespace() {
        const Scratch scratch;
        auto environment = scratch.environment();
        scratch.write("home/.config/containers/auth.json", authsWith("docker.io", "kept:x"));
        QCOMPARE(userFor("app", environment), "kept");
        environment.variables["XDG_RUNTIME_DIR"] = scratch / "run";
        scratch.write("run/containers/auth.json",
                      auths({{"docker.io/team", "team:x"}, {"docker.io/team/app", "app:x"}}));
        QCOMPARE(userFor("team/app", environment), "app");
        QCOMPARE(userFor("team/application", environment), "team");
        QCOMPARE(userFor("teams/app", environment), "kept");
        environment.variables["REGISTRY_AUTH_FILE"] = scratch.write("named.json", authsWith("docker.io", "named:x"));
        QCOMPARE(userFor("team/app", environment), "named");
    }

    void theSettingThatAsksDockerForTlsIsNamed() {
        const ScriptedServer daemon([](const Exchange& exchange) { exchange.reply(404); });
        const Scratch scratch;
        auto environment = scratch.environment();
        const auto failure = [&] { return errorOf([&] { DockerDaemon(environment).imageId("app", {}); }); };
        environment.variables["DOCKER_HOST"] = "tcp://" + daemon.host();
        for (const std::string variable : {"DOCKER_TLS", "DOCKER_TLS_VERIFY"}) {
            environment.variables[variable] = "1";
            VERIFY_HOLDS(failure(), variable + " asks for TLS");
            environment.variables[variable] = "";
            VERIFY_HOLDS(failure(), "no such image");
        }

        const auto id = hexOf(digestOf("remote"));
        scratch.write(
            "home/.docker/contexts/meta/" + id + "/meta.json",
            jsonText({{"Endpoints", QJsonObject{{"docker", QJsonObject{{"Host", qt("tcp://" + daemon.host())}}}}}}));
        environment.variables["DOCKER_CONTEXT"] = "remote";
        environment.variables.erase("DOCKER_HOST");
        scratch.write("home/.docker/contexts/tls/" + id + "/docker/ca.pem", "");
        VERIFY_HOLDS(errorOf([&] { DockerDaemon{environment}; }), "the Docker context remote asks for TLS");
    }
};

QTEST_GUILESS_MAIN(ImageAccessTest)
#include "image_access_test.moc"
