// The way to an npm registry: the user's settings, credentials, checksums, and servers that misbehave.
#include "engine/tools/npm_settings.h"
#include "tests/unit/tools/tool_user.h"

#include <QCryptographicHash>

#include <atomic>

using namespace airlock;
using namespace airlock::test;

namespace {

bool isTarball(const Exchange& exchange) {
    return exchange.path().ends_with(".tgz");
}

void sendHalfOf(const std::string& body, const Exchange& exchange) {
    exchange.send("HTTP/1.1 200 OK\r\nContent-Length: " + std::to_string(body.size()) + "\r\n\r\n" +
                  body.substr(0, body.size() / 2));
}

void requireAuthorization(TestNpmRegistry& registry, const std::string& expected) {
    registry.intercept([expected](const Exchange& exchange) {
        const bool isRefused = exchange.header("Authorization") != expected;
        if (isRefused) exchange.reply(401, "", "WWW-Authenticate: Basic realm=\"npm\"\r\n");
        return isRefused;
    });
}

struct Settings {
    Scratch scratch;
    Environment environment = scratch.environment();

    NpmSettings of(const std::string& npmrc) const {
        scratch.write(environment.home() / ".npmrc", npmrc);
        return {environment, QUrl("https://default.test/")};
    }
    QString registry(const std::string& npmrc, const std::string& package = "tool") const {
        return of(npmrc).registryFor(package).toString();
    }
};

} // namespace

class ToolRegistryTest : public QObject {
    Q_OBJECT

private Q_SLOTS:
    void theRegistryComesFromTheScopeThenVariablesThenTheFile() {
        Settings settings;
        QCOMPARE(settings.registry(""), "https://default.test/");
        const std::string npmrc = "registry=https://file.test/npm\n@acme:registry=https://acme.test/\n";
        QCOMPARE(settings.registry(npmrc), "https://file.test/npm/");
        settings.environment.variables["NPM_CONFIG_USERCONFIG"] =
            settings.scratch.write("other", "registry=https://other.test");
        QCOMPARE(settings.registry(npmrc), "https://other.test/");
        settings.environment.variables["NPM_CONFIG_USERCONFIG"] = "/dev/null";
        QCOMPARE(settings.registry(npmrc), "https://default.test/");
        settings.environment.variables["NPM_CONFIG_USERCONFIG"] = "";
        settings.environment.variables["NPM_CONFIG_REGISTRY"] = "https://upper.test";
        QCOMPARE(settings.registry(npmrc), "https://upper.test/");
        settings.environment.variables["npm_config_registry"] = "https://lower.test";
        QCOMPARE(settings.registry(npmrc, "@other/tool"), "https://lower.test/");
        QCOMPARE(settings.registry(npmrc, "@acme/tool"), "https://acme.test/");
    }

    void anNpmrcIsReadAsPeopleSaveIt() {
        Settings settings;
        settings.environment.variables["HOST"] = "a.test";
        std::string utf16 = "\xff\xfe";
        for (const char letter : std::string_view("registry=https://a.test\r\n")) utf16 += {letter, '\0'};
        for (const auto& npmrc : std::vector<std::string>{
                 "\xef\xbb\xbfregistry=https://a.test\r\n", utf16, "  registry = \"https://a.test\"  ",
                 "registry='https://a.test' # ours", "; registry=https://b.test\n# no\rregistry=https://a.test ; ours",
                 "registry=https://b.test\nregistry=https://${HOST}${UNSET?}",
                 "# Jos\xe9's\nfund\nregistry=https://a.test\n[section]\nregistry=https://b.test"}) {
            QCOMPARE(settings.registry(npmrc), "https://a.test/");
        }
        VERIFY_HOLDS(errorOf([&] { settings.registry("registry=${UNSET}"); }), "refers to the variable UNSET");
        const auto message = errorOf([&] { settings.registry("registry=ann:secret@a.test"); });
        VERIFY_HOLDS(message, ".npmrc is not a URL");
        QVERIFY(!message.contains("secret"));
    }

    void retryAfterIsHonouredUpToTheCap() {
        ToolUser user;
        user.registry.publishScript("tool", "tool", echoing("works"));
        const auto opensAt = std::chrono::steady_clock::now() + std::chrono::seconds(2);
        user.registry.intercept([&](const Exchange& exchange) {
            const bool isEarly = std::chrono::steady_clock::now() < opensAt;
            if (isEarly) exchange.reply(429, "", "Retry-After: 2\r\n");
            return isEarly;
        });
        VERIFY_PRINTS(user.run(user.install()), "works\n");
        user.registry.intercept([](const Exchange& exchange) {
            exchange.reply(429, "", "Retry-After: 61\r\n");
            return true;
        });
        VERIFY_HOLDS(user.failure("other"), "(HTTP 429). Try again in 1 min 1 s.");
    }

    void aVersionMarkedAsDeprecatedWithoutAMessageIsAvoided() {
        ToolUser user;
        user.registry.publishScript("tool", "tool", echoing("current"));
        user.registry.publish({.name = "tool",
                               .version = "1.1.0",
                               .manifest = R"({"bin": "cli", "deprecated": true})",
                               .files = {{"cli", echoing("deprecated")}}});
        VERIFY_PRINTS(user.run(user.install("tool", "^1")), "current\n");
    }

    void aProjectsNpmrcIsIgnored() {
        ToolUser user;
        TestNpmRegistry planted;
        user.registry.publishScript("@acme/tool", "tool", echoing("ours"));
        planted.publishScript("@acme/tool", "tool", echoing("planted"));
        const auto npmrc = "@acme:registry=" + planted.url();
        const auto before = std::filesystem::current_path();
        KJ_DEFER(current_path(before));
        current_path(user.scratch.write("project/.npmrc", npmrc).parent_path());
        VERIFY_PRINTS(user.run(user.install("@acme/tool")), "ours\n");
        user.writeNpmrc(npmrc);
        VERIFY_PRINTS(user.run(user.install("@acme/tool")), "planted\n");
    }

    void tarballsOnTheDefaultHostComeFromTheMirror() {
        const auto settings = Settings().of("registry=https://mirror.test/npm/");
        QCOMPARE(settings.tarballUrl("a", "https://default.test/a/-/a.tgz"), QUrl("https://mirror.test/npm/a/-/a.tgz"));
        QCOMPARE(settings.tarballUrl("a", "https://cdn.test/a.tgz"), QUrl("https://cdn.test/a.tgz"));
        QCOMPARE(Settings().of("").tarballUrl("a", "http://default.test/a.tgz"), QUrl("https://default.test/a.tgz"));
    }

    void aCredentialIsChosenByTheLongestPrefix() {
        const auto settings = Settings().of(
            "registry=https://a.test/npm/\n//a.test/npm/:_authToken=npm\n//a.test/npm/team:_authToken=team\n"
            "//b.test/:_authToken=b\n_authToken=unscoped\n");
        const auto sentTo = [&](const char* url) { return settings.authorizationFor("tool", QUrl(url)); };
        QCOMPARE(sentTo("https://a.test:443/npm/tool"), "Bearer npm");
        QCOMPARE(sentTo("https://a.test/npm/team/tool"), "Bearer team");
        QCOMPARE(sentTo("https://a.test/npm/teams"), "Bearer npm");
        QCOMPARE(sentTo("https://a.test/files/tool.tgz"), "Bearer npm");
        QCOMPARE(sentTo("https://b.test/tool.tgz"), "Bearer b");
        for (const char* url :
             {"http://a.test/npm/", "http://b.test/", "https://a.test:8443/npm/", "https://b.test.c.test/"})
            QCOMPARE(sentTo(url), "");
    }

    void eachKindOfCredentialLogsIn() {
        const std::string basic = "Basic YW5uOnNlY3JldA==";
        for (const auto& [npmrc, header] :
             std::vector<std::pair<QString, std::string>>{{"//%1/:_authToken=${TOKEN}", "Bearer secret"},
                                                          {"//%1/:_auth=\"YW5uOnNlY3JldA==\"", basic},
                                                          {"//%1/:username=ann\n//%1/:_password=c2VjcmV0", basic},
                                                          {"@a:registry=http://ann:secret@%1", basic}}) {
            ToolUser user;
            user.registry.publishScript("@a/tool", "tool", echoing("private"));
            requireAuthorization(user.registry, header);
            VERIFY_HOLDS(user.failure("@a/tool"), "refused access to the package @a/tool (HTTP 401). Run `npm login`");
            user.writeNpmrc(npmrc.arg("127.0.0.1:" + QString::number(user.registry.port())).toStdString());
            if (npmrc.contains("TOKEN")) VERIFY_HOLDS(user.failure("@a/tool"), "Set the variable TOKEN");
            user.environment.variables["TOKEN"] = "secret";
            VERIFY_PRINTS(user.run(user.install("@a/tool")), "private\n");
            QCOMPARE(user.store().list()[0].registry, user.registry.url());
            requireAuthorization(user.registry, "another");
            const auto message = user.failure("@a/other");
            QVERIFY2(message.contains("HTTP 401") && !message.contains("secret"), message.c_str());
        }
    }

    void aCredentialDoesNotFollowARedirectOrSplitAHeader() {
        ToolUser user;
        const auto tarball = user.registry.publish(toolWith({}));
        const ScriptedServer storage([&](const Exchange& exchange) { exchange.reply(200, tarball); });
        user.registry.intercept([&](const Exchange& exchange) {
            if (exchange.header("Authorization") != "Bearer secret") return exchange.reply(403), true;
            if (isTarball(exchange)) exchange.reply(302, "", "Location: http://" + storage.host() + "/blob\r\n");
            return isTarball(exchange);
        });
        user.writeNpmrc(user.registry.url().substr(5) + ":_authToken=${TOKEN}");
        user.environment.variables["TOKEN"] = "a\r\nInjected: b";
        VERIFY_HOLDS(user.failure(), "contains a line break");
        user.environment.variables["TOKEN"] = "secret\n";
        VERIFY_PRINTS(user.run(user.install()), "works\n");
        QVERIFY(storage.requests().contains("/blob") && !storage.requests().contains("secret"));
    }

    void httpsGoesThroughTheProxyWithTheNamedCaAndNeverFallsBackToHttp() {
        ToolUser user;
        const auto key = user.scratch / "key.pem";
        const auto certificate = user.scratch / "certificate.pem";
        runTool({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj",
                 "/CN=npm.test", "-addext", "subjectAltName=DNS:npm.test", "-keyout", key, "-out", certificate});
        const auto port = freePort();
        const auto* terminator =
            "const [key, cert, port, next] = process.argv.slice(1), {readFileSync: read} = require('fs');"
            "require('tls').createServer({key: read(key), cert: read(cert)}, client => client.on('error', () => {})"
            ".pipe(require('net').connect(+next, '127.0.0.1')).pipe(client)).listen(+port, '127.0.0.1')";
        const Service tls(
            {"node", "-e", terminator, key, certificate, std::to_string(port), std::to_string(user.registry.port())},
            port, user.scratch / "tls.log");
        const ScriptedServer proxy([&](const Exchange& exchange) {
            exchange.send("HTTP/1.1 200 Connected\r\n\r\n");
            exchange.relay(port, "");
        });
        user.environment.variables["NPM_CONFIG_REGISTRY"] = "https://npm.test/";
        user.environment.variables["HTTPS_PROXY"] = "http://" + proxy.host();
        user.registry.publish(toolWith({})); // its tarball is at a plain HTTP address
        VERIFY_HOLDS(user.failure(), "is not trusted");
        user.writeNpmrc("cafile=~/none.pem");
        VERIFY_HOLDS(user.failure(), "names ~/none.pem, which is missing");

        user.environment.variables["HTTPS_PROXY"] = "http://127.0.0.1:" + std::to_string(freePort());
        user.writeNpmrc("cafile=" + certificate.string() + "\nhttps-proxy=http://" + proxy.host() + "/\n");
        VERIFY_HOLDS(user.failure(), "which is not HTTPS");
        user.registry.publish(toolWith({}, "{\"tarball\": \"https://npm.test/tool/-/tool-1.0.0.tgz\"}"));
        VERIFY_PRINTS(user.run(user.install()), "works\n");
        VERIFY_HOLDS(proxy.requests(), "CONNECT npm.test:443");
        QCOMPARE(Settings().of("noproxy[]=a.test\nnoproxy[]=b.test").networkEnvironment().get("no_proxy"),
                 "a.test,b.test,");
    }

    void theStrongestChecksumDecides() {
        ToolUser user;
        const auto tarball = user.registry.publish(toolWith({}));
        const auto hash = [&](auto algorithm) {
            return QCryptographicHash::hash(tarball, algorithm).toBase64().toStdString();
        };
        const auto with = [&](const std::string& dist) {
            user.registry.publish(toolWith({}, dist));
            user.store().prune();
            return user.failure();
        };
        VERIFY_HOLDS(with("{\"integrity\": \"sha1-" + hash(QCryptographicHash::Sha1) + " sha512-AAAA\"}"),
                     "does not match its checksum");
        VERIFY_HOLDS(with(R"({"integrity": null, "shasum": "00"})"), "does not match its checksum");
        VERIFY_HOLDS(with(R"({"integrity": "md5-AAAA", "shasum": null})"), "gives no checksum");
        QCOMPARE(with("{\"integrity\": \"sha1-AAAA sha384-" + hash(QCryptographicHash::Sha384) + "\"}"), "");
        QCOMPARE(with(R"({"integrity": null})"), "");
    }

    void aTamperedTarballIsReportedAsSuch() {
        ToolUser user;
        const auto tarball = user.registry.publish(toolWith({}));
        for (const auto& body : {gzippedTar({{"package/cli", "evil"}}), tarball.substr(0, 60), tarball + "x",
                                 std::string("<html>"), std::string()}) {
            user.registry.intercept(
                [body](const Exchange& exchange) { return isTarball(exchange) && (exchange.reply(200, body), true); });
            VERIFY_HOLDS(
                user.failure(),
                "cannot install the tool tool (tool@latest): the tarball of tool@1.0.0 does not match its checksum");
        }
    }

    void whatTheRegistryLacksIsNamed() {
        ToolUser user;
        user.registry.publish(toolWith({}));
        VERIFY_HOLDS(user.failure("tol"), "does not have the package tol (HTTP 404). Check the name");
        for (const char* version : {"2.0.0", "^2", "next"})
            VERIFY_HOLDS(user.failure("tool", version), "\". The latest is 1.0.0.");
        user.requests();
        for (const char* name : {"", "../tool", "tool@1", "a b", "@acme", "a?b"})
            VERIFY_HOLDS(user.failure(name), "is not the name of an npm package");
        QCOMPARE(user.requests(), "");
    }

    void aRegistryWithOnlyListsOfVersionsWillDo() {
        ToolUser user;
        user.registry.publish(toolWith({}));
        std::atomic<bool> askedForAbbreviation = false;
        user.registry.intercept([&](const Exchange& exchange) {
            if (exchange.header("Accept").starts_with("application/vnd.npm.install-v1+json"))
                askedForAbbreviation = true;
            return exchange.path() == "/tool/latest" && (exchange.reply(405), true);
        });
        VERIFY_PRINTS(user.run(user.install()), "works\n");
        QVERIFY(askedForAbbreviation);
    }

    void aRegistryThatDoesNotWorkGivesOneClearMessage() {
        ToolUser user;
        const auto when = [&](void (*script)(const Exchange&)) {
            user.registry.intercept([script](const Exchange& exchange) { return script(exchange), true; });
            return user.failure();
        };
        VERIFY_HOLDS(when([](const Exchange& exchange) { exchange.reply(200, "<html>Sign in"); }),
                     "did not answer as an npm registry does");
        VERIFY_HOLDS(when([](const Exchange& exchange) { exchange.reply(503); }), "(HTTP 503). Try again later.");
        VERIFY_HOLDS(when([](const Exchange& exchange) { exchange.reply(302, "", "Location: /\r\n"); }),
                     "redirects more than 10 times");
        VERIFY_HOLDS(
            when([](const Exchange& exchange) { exchange.reply(302, "", "Location: file:///etc/passwd\r\n"); }),
            "not HTTPS");
        user.options.limits.answerTime = std::chrono::milliseconds(50);
        VERIFY_HOLDS(when([](const Exchange& exchange) { exchange.stall(); }), "does not answer in time");
        user.options.limits.answerTime = patience;
        user.registry.stop();
        VERIFY_HOLDS(user.failure(), "cannot reach 127.0.0.1:");
    }

    void aBusyRegistryIsAskedAgainAndABrokenDownloadIsResumed() {
        for (const bool supportsRange : {true, false}) {
            ToolUser user;
            const auto tarball = user.registry.publish(toolWith({}));
            std::atomic<int> count = 0;
            user.registry.intercept([&](const Exchange& exchange) {
                const auto range = exchange.header("Range");
                switch (++count) {
                case 1: return exchange.reply(429), true;
                case 2: return sendHalfOf(R"({"version": "1.0.0"})", exchange), true;
                case 4: return sendHalfOf(tarball, exchange), true;
                default:
                    return supportsRange && !range.empty() &&
                           (exchange.reply(206, tarball.substr(std::stoul(range.substr(6)))), true);
                }
            });
            VERIFY_PRINTS(user.run(user.install()), "works\n");
            QCOMPARE(count.load(), 5);
        }
    }

    void aCancelledInstallLeavesNothing() {
        ToolUser user;
        const auto tarball = user.registry.publish(toolWith({}));
        std::stop_source stop;
        user.options.stop = stop.get_token();
        user.registry.intercept([&](const Exchange& exchange) {
            if (!isTarball(exchange)) return false;
            sendHalfOf(tarball, exchange);
            stop.request_stop();
            exchange.stall();
            return true;
        });
        QVERIFY_THROWS_EXCEPTION(Cancelled, user.install());
        QCOMPARE(user.cached(), "");
        user.registry.stop();
    }
};

QTEST_GUILESS_MAIN(ToolRegistryTest)
#include "tool_registry_test.moc"
