// Reaching a registry: logins, TLS, proxies, and registries that misbehave.
#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/route.h"
#include "tests/unit/image/puller.h"
#include "tests/unit/image/scripted_server.h"

#include <QDateTime>
#include <QNetworkAccessManager>
#include <QNetworkReply>

#include <future>

using namespace airlock;
using namespace airlock::test;
using namespace std::chrono_literals;

namespace {

constexpr const char* annsLogin = "Basic YW5uOnNlY3JldA=="; // ann:secret

/// A token to pull `repository`, signed with token.key.
std::string signedToken(const Scratch& keys, const char* repository) {
    const auto encode = [](const std::string& bytes) {
        const auto options = QByteArray::Base64UrlEncoding | QByteArray::OmitTrailingEquals;
        return QByteArray::fromStdString(bytes).toBase64(options).toStdString();
    };
    const auto certificate = QSslCertificate(QByteArray::fromStdString(keys.read("token.pem"))).toDer().toBase64();
    const QJsonObject access{{"type", "repository"}, {"name", repository}, {"actions", QJsonArray{"pull"}}};
    const auto body = encode(jsonText({{"alg", "RS256"}, {"x5c", QJsonArray{certificate.constData()}}})) + "." +
                      encode(jsonText({{"iss", "test"},
                                       {"aud", "test registry"},
                                       {"exp", QDateTime::currentSecsSinceEpoch() + 3600},
                                       {"access", QJsonArray{access}}}));
    runTool(
        {"openssl", "dgst", "-sha256", "-sign", keys / "token.key", "-out", keys / "mark", keys.write("body", body)});
    return body + "." + encode(keys.read("mark"));
}

/// Gives a wrong password first, then ann's.
void logIn(Puller& user, std::string& accepted) {
    user.options.login = [](const std::string&, int attempt) -> std::optional<RegistryLogin> {
        if (attempt > 1) return std::nullopt;
        return RegistryLogin{"ann", attempt == 0 ? "wrong" : "secret"};
    };
    user.options.onLoginAccepted = [&](const std::string& host, const RegistryLogin& login) {
        accepted += host + " " + login.password;
    };
}

/// Runs as soon as Qt's network thread has been given a GET request.
std::function<void(QNetworkReply&)> onRequestStarted;

} // namespace

// Takes the place of Qt's, with the same effect, so that a test can hold the caller up as a busy host would.
QNetworkReply* QNetworkAccessManager::get(const QNetworkRequest& request) {
    auto* reply = get(request, static_cast<QIODevice*>(nullptr));
    if (onRequestStarted) onRequestStarted(*reply);
    return reply;
}

class ImageRegistryTest : public QObject {
    Q_OBJECT
    TestRegistry registry;
    const TestImage sample = imageOf({{"f", "content"}});
    std::string name;
    std::string layer;

    /// The registry, except that `script` answers for the sample's layer.
    ScriptedServer frontFor(std::function<void(const Exchange&)> script) {
        return ScriptedServer([this, script](const Exchange& exchange) {
            exchange.path().ends_with(layer) ? script(exchange) : exchange.relay(registry.port(), exchange.head);
        });
    }
    std::string layerBytes() const { return readFile(registry.blobFile(layer), 1 << 20).value(); }

private Q_SLOTS:
    void initTestCase() {
        name = registry.push("app:1", sample);
        layer = registry.layerDigests()[0];
    }

    void dockerMediaTypesWork() {
        Puller user;
        QCOMPARE(contentOf(user.pull(registry.pushAsDocker("docker:1", sample)), 0, "/f"), "content");
    }

    void anIndexGivesThisHostsImage() {
        const TestImage attestation{.layers = {{{{"a"}}}}, .platform = "unknown/unknown"};
        const TestImage foreign{.layers = {{{{"b"}}}}, .platform = "linux/s390x"};
        Puller user;
        QCOMPARE(contentOf(user.pull(registry.pushIndex("all:1", {attestation, foreign, sample})), 0, "/f"), "content");
        VERIFY_HOLDS(user.failure(registry.pushIndex("all:2", {attestation, foreign})), "made for linux/s390x, and");
        VERIFY_HOLDS(user.failure(registry.push("all:3", foreign)), "made for linux/s390x, and");
    }

    void aMovedTagIsFollowedAndAnUnmovedOneCostsOneRequest() {
        const auto front = frontFor([&](const Exchange& exchange) { exchange.reply(200, layerBytes()); });
        const auto moving = front.host() + "/moving:1";
        Puller user;
        registry.push("moving:1", sample);
        const auto first = user.pull(moving);
        const auto before = front.requests().size();
        QCOMPARE(user.pull(moving).id, first.id);
        QVERIFY(front.requests().substr(before).starts_with("HEAD ") &&
                !front.requests().substr(before).contains("GET"));

        registry.push("moving:1", {.layers = {sample.layers[0], {{{"g"}}}}});
        const auto asked = front.requests();
        QCOMPARE(user.store().obtain({.name = moving, .insecure = true, .prefersCache = true}, user.options, user).id,
                 first.id);
        QCOMPARE(front.requests(), asked);
        QVERIFY(user.pull(moving).id != first.id);
        QVERIFY(!front.requests().substr(before).contains(layer));
    }

    void offlineAndPinnedPullsAskNobody() {
        const ScriptedServer front([&](const Exchange& exchange) { exchange.relay(registry.port(), exchange.head); });
        const auto manifest =
            runTool({"skopeo", "inspect", "--raw", "--no-creds", "--tls-verify=false", "docker://" + name},
                    Scratch().environment());
        const auto pinned = front.host() + "/app@" + digestOf(manifest);
        Puller user;
        const auto id = user.pull(front.host() + "/app:1").id;
        QCOMPARE(user.pull(pinned).id, id);
        const auto before = front.requests();
        QCOMPARE(user.pull(pinned).id, id);
        user.options.offline = true;
        QCOMPARE(user.pull(front.host() + "/app:1").id, id);
        VERIFY_HOLDS(user.failure(front.host() + "/app:2"), "unavailable: ");
        QCOMPARE(front.requests(), before);
    }

    void theCacheStandsInForAnUnreachableRegistry() {
        TestRegistry brief({.storage = registry.storage()});
        Puller user;
        const auto id = user.pull(brief.host() + "/app:1").id;
        brief.stop();
        QCOMPARE(user.pull(brief.host() + "/app:1").id, id);
        VERIFY_HOLDS(user.notices, "Using the cached");
        VERIFY_HOLDS(user.failure(brief.host() + "/app:2"), "unavailable: cannot pull");
        VERIFY_HOLDS(user.failure(brief.host() + "/app:2"), "cannot reach " + brief.host());
    }

    void mistakesAreNamed() {
        Puller user;
        VERIFY_HOLDS(user.failure(registry.host() + "/app:2"), "unavailable: ");
        VERIFY_HOLDS(user.failure(registry.host() + "/app:2"), "does not have app:2");
        user.insecure = false;
        VERIFY_HOLDS(user.failure(name), "set insecure = true");
    }

    void aSilentRegistryTimesOut() {
        const ScriptedServer silent([](const Exchange& exchange) { exchange.stall(); });
        const auto stalling = frontFor([&](const Exchange& exchange) {
            exchange.send("HTTP/1.1 200 OK\r\nContent-Length: 1000\r\n\r\n" + layerBytes().substr(0, 30));
            exchange.stall();
        });
        Puller user;
        user.options.limits.stallTime = 200ms;
        VERIFY_HOLDS(user.failure(stalling.host() + "/app:1"), "does not answer in time");
        user.options.limits.answerTime = 200ms;
        VERIFY_HOLDS(user.failure(silent.host() + "/app:1"), "does not answer in time");
    }

    void stoppingEndsAPull() {
        std::stop_source stop;
        const auto front = frontFor([&](const Exchange& exchange) {
            stop.request_stop();
            exchange.stall();
        });
        Puller user;
        user.options = {.stop = stop.get_token(), .limits = {.answerTime = 1h}};
        QVERIFY_THROWS_EXCEPTION(Cancelled, user.pull(front.host() + "/app:1"));
        QCOMPARE(user.count("staging"), 0);
    }

    void damagedBlobsLeaveNothingAndTheRetryWorks() {
        Puller user;
        const auto failure = [&](const std::string& bytes, size_t length) {
            const auto front = frontFor([&](const Exchange& exchange) {
                exchange.send("HTTP/1.1 200 OK\r\nContent-Length: " + std::to_string(length) + "\r\n\r\n" + bytes);
            });
            return user.failure(front.host() + "/app:1");
        };
        const auto good = layerBytes();
        for (const size_t place : {size_t{4}, good.size() / 2}) { // the first leaves the tar whole
            auto flipped = good;
            flipped[place] ^= 1;
            VERIFY_HOLDS(failure(flipped, good.size()), layer + " does not match its digest");
        }
        VERIFY_HOLDS(failure(good.substr(0, good.size() / 2), good.size()), "was interrupted");
        VERIFY_HOLDS(failure(good.substr(0, 20), 20), "does not have the size");
        VERIFY_HOLDS(failure(good + "x", good.size() + 1), "does not have the size");
        QCOMPARE(user.count("layers") + user.count("images") + user.count("staging"), 0);
        QCOMPARE(contentOf(user.pull(name), 0, "/f"), "content");
    }

    void aDownloadThatBreaksOffIsResumed() {
        const auto bytes = layerBytes();
        std::atomic<int> tries = 0;
        const auto front = frontFor([&](const Exchange& exchange) {
            const auto size = std::to_string(bytes.size());
            if (++tries == 1) return exchange.reply(503);
            if (exchange.header("Range") != "bytes=40-")
                return exchange.send("HTTP/1.1 200 OK\r\nContent-Length: " + size + "\r\n\r\n" + bytes.substr(0, 40));
            exchange.reply(206, bytes.substr(40),
                           "Content-Range: bytes 40-" + std::to_string(bytes.size() - 1) + "/" + size + "\r\n");
        });
        Puller user;
        QCOMPARE(contentOf(user.pull(front.host() + "/app:1"), 0, "/f"), "content");
        QCOMPARE(tries.load(), 3);
    }

    void twoPullsAtOnceFetchALayerOnce() {
        std::atomic<int> fetches = 0;
        const auto front = frontFor([&](const Exchange& exchange) {
            ++fetches;
            exchange.reply(200, layerBytes());
        });
        Puller first;
        Puller second;
        second.environment = first.environment;
        auto other = std::async(std::launch::async, [&] { return second.pull(front.host() + "/app:1").id; });
        QCOMPARE(first.pull(front.host() + "/app:1").id, other.get());
        QCOMPARE(fetches.load(), 1);
    }

    void aRegistryThatFellSilentIsNotWaitedForAgain() {
        std::atomic<bool> isSilent = false;
        const ScriptedServer front([&](const Exchange& exchange) {
            isSilent ? exchange.stall() : exchange.relay(registry.port(), exchange.head);
        });
        Puller user;
        const auto id = user.pull(front.host() + "/app:1").id;
        isSilent = true;
        user.options.limits.recheckTime = 200ms;
        QCOMPARE(user.pull(front.host() + "/app:1").id, id);
        user.options.limits.recheckTime = 1h;
        QCOMPARE(user.pull(front.host() + "/app:1").id, id);
    }

    void aPackerThatFailsLeavesNothing() {
        Puller user;
        const auto packer = user.scratch.write("libexec/airlock/mkfs.erofs", "#!/bin/sh\necho No space >&2; exit 1\n");
        std::filesystem::permissions(packer, std::filesystem::perms::owner_all);
        ImageStore store(user.environment, {user.scratch.path(), ""});
        QVERIFY_THROWS_EXCEPTION(Error, store.obtain({.name = name, .insecure = true}, {}, user));
        QCOMPARE(user.count("layers") + user.count("images") + user.count("staging"), 0);
    }

    void badManifestsAreRefused() {
        const auto failure = [](const std::string& version, const std::string& text) {
            const ScriptedServer server([&](const Exchange& exchange) { exchange.reply(200, text); });
            return Puller().failure(server.host() + "/app" + version);
        };
        const auto manifest = [&](const char* type, int count, const std::string& digest) {
            QJsonObject blob{{"mediaType", type}, {"digest", digest.c_str()}, {"size", 1}};
            QJsonArray layers;
            while (layers.size() < count) layers.append(blob);
            blob["mediaType"] = "application/vnd.oci.image.config.v1+json";
            return jsonText({{"schemaVersion", 2}, {"config", blob}, {"layers", layers}});
        };
        const char* tar = "application/vnd.oci.image.layer.v1.tar";
        VERIFY_HOLDS(failure(":1", manifest("application/x-new", 1, layer)), "media type \"application/x-new\"");
        VERIFY_HOLDS(failure(":1", manifest(tar, 401, layer)), "the limit is 400");
        VERIFY_HOLDS(failure(":1", manifest(tar, 1, "sha256:../x")), "valid digest");
        VERIFY_HOLDS(failure("@" + layer, manifest(tar, 1, layer)), "does not match its digest");
        VERIFY_HOLDS(failure(":1", std::string(9 << 20, ' ')), "limit of 8 MB");
    }

    void basicLoginIsAskedForUntilItIsRight() {
        const TestRegistry guarded({.login = "ann:secret", .storage = registry.storage()});
        Puller user;
        VERIFY_HOLDS(user.failure(guarded.host() + "/app:1"), "requires a login");
        std::string accepted;
        logIn(user, accepted);
        QCOMPARE(contentOf(user.pull(guarded.host() + "/app:1"), 0, "/f"), "content");
        QCOMPARE(accepted, guarded.host() + " secret");
    }

    void tokensServeAnonymousAndPrivatePulls() {
        registry.push("private:1", sample);
        const Scratch keys;
        runTool({"openssl", "req", "-x509", "-noenc", "-newkey", "rsa:2048", "-subj", "/CN=tokens", "-keyout",
                 keys / "token.key", "-out", keys / "token.pem"});
        const auto everyones = jsonText({{"token", signedToken(keys, "app").c_str()}});
        const auto anns = jsonText({{"access_token", signedToken(keys, "private").c_str()}});
        const ScriptedServer tokens([&](const Exchange& exchange) {
            const auto login = exchange.header("Authorization");
            login.empty() ? exchange.reply(200, everyones) : exchange.reply(login == annsLogin ? 200 : 401, anns);
        });
        const TestRegistry guarded({.settings = "auth: {token: {realm: 'http://" + tokens.host() +
                                                "/token', service: test registry, issuer: test, rootcertbundle: '" +
                                                (keys / "token.pem").string() + "'}}\n",
                                    .storage = registry.storage()});
        Puller user;
        std::string accepted;
        logIn(user, accepted);
        QCOMPARE(contentOf(user.pull(guarded.host() + "/app:1"), 0, "/f"), "content");
        VERIFY_HOLDS(tokens.requests(), "/token?service=test%20registry&scope=repository:app:pull");
        QCOMPARE(accepted, "");
        QCOMPARE(contentOf(user.pull(guarded.host() + "/private:1"), 0, "/f"), "content");
        QCOMPARE(accepted, guarded.host() + " secret");
    }

    void aForbiddenPullTriesAnIdentityTokenForTheScopeThatIsNamed() {
        const ScriptedServer tokens([](const Exchange& exchange) {
            const bool refreshes =
                exchange.path() == "/token" &&
                exchange.body() ==
                    "scope=repository:mirror/app:pull&grant_type=refresh_token&client_id=airlock&refresh_token=a%2Bb";
            exchange.reply(200, refreshes ? R"({"access_token": "good"})" : R"({"token": "empty"})");
        });
        const ScriptedServer front([&](const Exchange& exchange) {
            const auto token = exchange.header("Authorization");
            if (token == "Bearer good") return exchange.relay(registry.port(), exchange.head);
            exchange.reply(token.empty() ? 401 : 403, "",
                           token.empty() ? "WWW-Authenticate: Bearer realm=\"http://" + tokens.host() +
                                               "/token\",scope=\"repository:mirror/app:pull\"\r\n"
                                         : "");
        });
        Puller user;
        user.scratch.write("home/.docker/config.json",
                           R"({"auths": {")" + front.host() + R"(": {"identitytoken": "a+b"}}})");
        user.useSavedLogins();
        QCOMPARE(contentOf(user.pull(front.host() + "/app:1"), 0, "/f"), "content");
    }

    void redirectsCarryNoLoginElsewhere() {
        const ScriptedServer storage([&](const Exchange& exchange) { exchange.reply(200, layerBytes()); });
        const ScriptedServer front([&](const Exchange& exchange) {
            if (exchange.header("Authorization") != annsLogin) {
                return exchange.reply(401, "", "WWW-Authenticate: Basic realm=\"test\"\r\n");
            }
            if (exchange.path().ends_with(layer)) return exchange.reply(307, "", "Location: /moved\r\n");
            if (exchange.path() != "/moved") return exchange.relay(registry.port(), exchange.head);
            exchange.reply(302, "", "Location: http://" + storage.host() + "/blob?mark=a%2Fb%2B\r\n");
        });
        Puller user;
        std::string accepted;
        logIn(user, accepted);
        QCOMPARE(contentOf(user.pull(front.host() + "/app:1"), 0, "/f"), "content");
        VERIFY_HOLDS(storage.requests(), "GET /blob?mark=a%2Fb%2B ");
        QVERIFY(!storage.requests().contains("Basic"));

        const ScriptedServer loop([](const Exchange& exchange) { exchange.reply(302, "", "Location: /again\r\n"); });
        VERIFY_HOLDS(user.failure(loop.host() + "/app:1"), "redirects more than 10 times");
    }

    void tlsNeedsATrustedIssuer() {
        const TestRegistry secure({.tls = true, .storage = registry.storage()});
        Puller user;
        user.insecure = false;
        VERIFY_HOLDS(user.failure(secure.host() + "/app:1"), secure.host() + ", issued by \"Test Registry CA\"");
        user.environment.variables["SSL_CERT_FILE"] = user.scratch / "missing.pem";
        VERIFY_HOLDS(user.failure(secure.host() + "/app:1"), "missing.pem, which is missing");
        user.environment.variables["SSL_CERT_FILE"] = secure.caFile();
        QCOMPARE(contentOf(user.pull(secure.host() + "/app:1"), 0, "/f"), "content");
        VERIFY_HOLDS(user.failure("localhost:" + std::to_string(secure.port()) + "/app:1"), "is not trusted");
    }

    void anHttpsRegistryCannotSendALoginOverHttp() {
        const ScriptedServer tokens([](const Exchange& exchange) { exchange.reply(401); });
        const TestRegistry secure(
            {.tls = true, .settings = "auth: {silly: {service: test, realm: 'http://" + tokens.host() + "/'}}\n"});
        Puller user;
        user.insecure = false;
        user.environment.variables["SSL_CERT_FILE"] = secure.caFile();
        VERIFY_HOLDS(user.failure(secure.host() + "/app:1"), "which is not HTTPS");
        QCOMPARE(tokens.requests(), "");
    }

    void pullsGoThroughTheProxy() {
        const TestRegistry secure({.tls = true, .storage = registry.storage()});
        // tinyproxy's next hop, so that the name is never resolved.
        const ScriptedServer hop([&](const Exchange& exchange) {
            exchange.send("HTTP/1.1 200 Connected\r\n\r\n");
            exchange.relay(secure.port(), "");
        });
        Puller user;
        const auto port = freePort();
        const auto settings = "Listen 127.0.0.1\nPort " + std::to_string(port) +
                              "\nBasicAuth ann secret\nUpstream http " + hop.host() + "\n";
        const Service proxy({"tinyproxy", "-d", "-c", user.scratch.write("proxy.conf", settings)}, port,
                            user.scratch / "proxy.log");
        user.insecure = false;
        user.environment.variables["SSL_CERT_FILE"] = secure.caFile();
        user.environment.variables["HTTPS_PROXY"] = "127.0.0.1:" + std::to_string(port);
        VERIFY_HOLDS(user.failure("registry.test/app:1"), "Check the proxy");
        user.environment.variables["HTTPS_PROXY"] = "http://ann:secret@127.0.0.1:" + std::to_string(port);
        QCOMPARE(contentOf(user.pull("registry.test/app:1"), 0, "/f"), "content");
        VERIFY_HOLDS(hop.requests(), "CONNECT registry.test:443");
    }

    void aProxyThatAsksForALoginAtOnceIsNoCrash() {
        std::atomic<bool> hasAnswered = false;
        const ScriptedServer proxy([&](const Exchange& exchange) {
            exchange.reply(407, "", "Proxy-Authenticate: Basic realm=\"test\"\r\n");
            hasAnswered = true;
        });
        const auto reset = qScopeGuard([] { onRequestStarted = nullptr; });
        // Nothing shows how far Qt's thread has come. Too short a pause can only miss the crash.
        const auto letQtRun = [] { std::this_thread::sleep_for(200ms); };
        onRequestStarted = [&](QNetworkReply& reply) {
            QVERIFY(eventually([&] { return hasAnswered.load(); }));
            letQtRun();
            // Otherwise the caller usually ends that thread before it gets to the crash.
            connect(&reply, &QNetworkReply::finished, letQtRun);
        };
        Puller user;
        user.insecure = false;
        user.environment.variables["HTTPS_PROXY"] = proxy.host();
        VERIFY_HOLDS(user.failure("registry.test/app:1"), "Proxy requires authentication. Check the proxy");
    }

    void everyResponseIsBufferedWithinALimit() {
        const TestRegistry secure({.tls = true, .storage = registry.storage()});
        std::atomic<int> limited = 0;
        std::atomic<int> unlimited = 0;
        const auto reset = qScopeGuard([] { onRequestStarted = nullptr; });
        onRequestStarted = [&](QNetworkReply& reply) {
            connect(&reply, &QNetworkReply::metaDataChanged,
                    [&] { ++(reply.readBufferSize() > 0 ? limited : unlimited); });
        };
        for (const bool insecure : {true, false}) {
            Puller user;
            user.insecure = insecure;
            user.environment.variables["SSL_CERT_FILE"] = secure.caFile();
            user.pull(insecure ? name : secure.host() + "/app:1");
            QVERIFY(limited.exchange(0) > 0);
            QCOMPARE(unlimited.load(), 0);
        }
    }

    void noProxyExemptsHosts() {
        const Environment environment{
            {{"https_proxy", "proxy.test:3128"}, {"NO_PROXY", "a.test, .b.test,c.test:5000,192.0.2.0/24,2001:db8::1"}}};
        const auto isDirect = [&](const QString& host, const QString& scheme = "https") {
            return proxyFor(QUrl(scheme + "://" + host), environment).type() == QNetworkProxy::NoProxy;
        };
        for (const char* host :
             {"A.test", "x.a.test", "x.b.test", "c.test:5000", "192.0.2.9", "[2001:db8::1]", "localhost:5000"}) {
            QVERIFY2(isDirect(host), host);
        }
        for (const char* host : {"xa.test", "c.test", "198.51.100.1"}) QVERIFY2(!isDirect(host), host);
        QVERIFY(isDirect("c.test", "http"));
    }
};

QTEST_GUILESS_MAIN(ImageRegistryTest)
#include "image_registry_test.moc"
