// Registry mirrors, from the user's settings and from Docker's daemon.json.
#include "engine/config/settings.h"
#include "tests/support/limits.h"
#include "tests/unit/image/puller.h"
#include "tests/unit/image/scripted_server.h"

using namespace airlock;
using namespace airlock::test;

namespace {

void setMirrors(const Puller& user, const std::string& registry, const std::vector<std::string>& urls) {
    std::string list;
    for (const auto& url : urls) list += "'" + url + "', ";
    user.scratch.write("home/.airlock/settings.toml", "[registry_mirrors]\n'" + registry + "' = [" + list + "]\n");
}

std::string urlOf(const auto& server) {
    return "http://" + server.host();
}

} // namespace

class ImageMirrorsTest : public QObject {
    Q_OBJECT
    // Each has another image under the same tag, which shows where a pull went.
    TestRegistry origin;
    TestRegistry mirror;
    std::string name;
    std::string mirrorsLayer;

    static std::string sourceOf(Puller& user, const std::string& image) { return contentOf(user.pull(image), 0, "/f"); }

private Q_SLOTS:
    void initTestCase() {
        name = origin.push("app:1", imageOf({{"f", "origin"}}));
        mirror.push("project/app:1", imageOf({{"f", "project"}}));
        mirror.push("library/app:1", imageOf({{"f", "hub"}}));
        mirror.push("app:1", imageOf({{"f", "mirror"}}));
        mirrorsLayer = mirror.layerDigests()[0];
    }

    void aMirrorIsAskedFirstAndOnlyForItsRegistry() {
        Puller user;
        setMirrors(user, "other.test", {urlOf(mirror)});
        QCOMPARE(sourceOf(user, name), "origin");
        setMirrors(user, origin.host(), {urlOf(mirror)});
        QCOMPARE(sourceOf(user, name), "mirror");
        QCOMPARE(user.notices, "");
        user.options.offline = true;
        QCOMPARE(sourceOf(user, name), "mirror");
    }

    void aMirrorsUrlMayHaveAPathOrAProject() {
        const ScriptedServer front([&](const Exchange& exchange) {
            auto head = exchange.head;
            if (!exchange.path().starts_with("/cache/v2/")) return exchange.reply(404);
            exchange.relay(mirror.port(), head.erase(head.find("/cache"), 6));
        });
        Puller user;
        setMirrors(user, origin.host(), {urlOf(front) + "/cache/"});
        QCOMPARE(sourceOf(user, name), "mirror");
        VERIFY_HOLDS(front.requests(), "/cache/v2/app/manifests/1?ns=" + origin.host());
        setMirrors(user, origin.host(), {urlOf(mirror) + "/v2/project"});
        QCOMPARE(sourceOf(user, name), "project");
    }

    void aMirrorThatFailsGivesWayToTheNextAndThenToTheOrigin() {
        const ScriptedServer lacking([](const Exchange& exchange) { exchange.reply(404); });
        const ScriptedServer busy([](const Exchange& exchange) { exchange.reply(429, "", "Retry-After: 30\r\n"); });
        const ScriptedServer corrupt([&](const Exchange& exchange) {
            exchange.path().contains(mirrorsLayer) ? exchange.reply(200, "damaged")
                                                   : exchange.relay(mirror.port(), exchange.head);
        });
        std::vector urls{urlOf(lacking), urlOf(busy), urlOf(corrupt), "https://" + mirror.host()};
        Puller user;
        setMirrors(user, origin.host(), urls);
        QCOMPARE(sourceOf(user, name), "origin");
        for (const char* reason : {"HTTP 404", "HTTP 429", "does not have the size", "should start with http://"})
            VERIFY_HOLDS(user.notices, reason);
        QVERIFY(!user.notices.contains("Trying again"));
        urls.push_back(urlOf(mirror));
        setMirrors(user, origin.host(), urls);
        QCOMPARE(sourceOf(user, name), "mirror");
    }

    void aMirrorGetsOnlyItsOwnLoginAndNobodyIsAsked() {
        const std::string annsPair = "YW5uOnNlY3JldA==";
        const ScriptedServer guarded([&](const Exchange& exchange) {
            if (exchange.header("Authorization") == "Basic " + annsPair)
                return exchange.relay(mirror.port(), exchange.head);
            exchange.reply(401, "", "WWW-Authenticate: Basic realm=\"test\"\r\n");
        });
        Puller user;
        user.useSavedLogins();
        user.options.login = [](const std::string&, int) { return RegistryLogin{"ann", "secret"}; };
        setMirrors(user, origin.host(), {urlOf(guarded)});
        const auto saveLoginFor = [&](const std::string& host) {
            user.scratch.write("home/.docker/config.json",
                               R"({"auths": {")" + host + R"(": {"auth": ")" + annsPair + R"("}}})");
        };
        saveLoginFor(origin.host());
        QCOMPARE(sourceOf(user, name), "origin");
        QVERIFY(!guarded.requests().contains(annsPair));
        VERIFY_HOLDS(user.notices, "docker login " + guarded.host());
        saveLoginFor(guarded.host());
        QCOMPARE(sourceOf(user, name), "mirror");
    }

    void theManagedPolicyMustListBothTheRegistryAndItsMirror() {
        Puller user;
        setMirrors(user, origin.host(), {urlOf(mirror)});
        user.options.bounds.registries = {{mirror.host()}};
        VERIFY_HOLDS(user.failure(name), "is not from");
        user.options.bounds.registries = {{origin.host()}};
        QCOMPARE(sourceOf(user, name), "origin");
        VERIFY_HOLDS(user.notices, "not in the managed policy");
        user.options.bounds.registries->push_back(mirror.host());
        QCOMPARE(sourceOf(user, name), "mirror");
    }

    void dockersMirrorsServeDockerHubUnlessTheSettingsSayOtherwise() {
        // Whatever is meant for Docker Hub itself ends here.
        const ScriptedServer proxy([](const Exchange& exchange) { exchange.reply(403); });
        for (const char* file : {"home/.config/docker/daemon.json", "home/.docker/daemon.json"}) {
            Puller user;
            user.insecure = false;
            user.environment.variables["HTTPS_PROXY"] = proxy.host();
            user.scratch.write(file, R"({"registry-mirrors": [")" + urlOf(mirror) + R"(/"]})");
            QCOMPARE(sourceOf(user, "app:1"), "hub");
            setMirrors(user, "index.docker.io", {});
            QCOMPARE(sourceOf(user, "app:1"), "hub");
            VERIFY_HOLDS(user.notices, "Using the cached app:1: cannot reach registry-1.docker.io");
            user.insecure = true;
            QCOMPARE(sourceOf(user, name), "origin");
        }
    }

    void mistakesInTheSettingAreNamed() {
        const Puller user;
        const auto failure = [&] { return errorOf([&] { loadSettings(user.environment.home()); }); };
        for (const char* url : {"mirror.test", "ftp://mirror.test", "https://ann:secret@mirror.test", "https://a/?b"}) {
            setMirrors(user, "docker.io", {url});
            VERIFY_HOLDS(failure(), "expected a URL such as");
            QVERIFY(!failure().contains("secret"));
        }
        user.scratch.write("home/.airlock/settings.toml", "[registry_mirrors]\ndocker.io = ['https://mirror.test']");
        VERIFY_HOLDS(failure(), "host in quotes");
    }
};

QTEST_GUILESS_MAIN(ImageMirrorsTest)
#include "image_mirrors_test.moc"
