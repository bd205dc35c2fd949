// What becomes of an image's layers and config, and how the cache keeps them.
#include "engine/image/reference.h"
#include "engine/image/run_settings.h"
#include "tests/unit/image/puller.h"

#include <QtEndian>

#include <future>

using namespace airlock;
using namespace airlock::test;
using enum TarEntry::Type;
using Words = std::vector<std::string>;
namespace fs = std::filesystem;

/// Read from the inode, since dump.erofs leaves out the setuid and sticky bits.
static unsigned modeOf(const Image& image, size_t layer, const std::string& path) {
    const auto report = inspect(image, layer, path, "-e");
    const auto inode = std::stoul(report.substr(report.find("NID:") + 4)) * 32;
    const auto bytes = readFile(image.directory / image.layers[layer], 1 << 30).value();
    return qFromLittleEndian<uint16_t>(&bytes.at(inode + 4)) & 07777U;
}

class ImageContentTest : public QObject {
    Q_OBJECT
    TestRegistry registry;

    Image pull(Puller& user, const TestImage& image) { return user.pull(registry.push("app:1", image)); }

private Q_SLOTS:
    void aCacheOfTheFirstFormatStillOpens() {
        Puller user;
        const auto cache = user.environment.cacheDirectory();
        makeDirectories(cache);
        runTool({"tar", "-xf", sourceDirectory() / "tests/stored/images-v1.tar.xz", "-C", cache});
        user.options.offline = true;
        const auto image = user.pull("127.0.0.1:5000/stored:1");
        QCOMPARE(contentOf(image, 0, "/lower") + contentOf(image, 1, "/upper"), "lower\nupper\n");
        QVERIFY(std::ranges::contains(image.env, "STORED=yes"));
    }

    void aLayerMayLackItsLastPaddingButNoContent() {
        Puller user;
        user.scratch.write("file", "content");
        const auto whole = runTool({"tar", "-c", "--format=ustar", "-C", user.scratch.path(), "file"});
        const auto push = [&](size_t contentBytes) {
            const auto tar = user.scratch.write("layer.tar", whole.substr(0, 512 + contentBytes));
            return registry.push("cut:" + std::to_string(contentBytes), {.layers = {{.tar = tar}}});
        };
        QCOMPARE(contentOf(user.pull(push(7)), 0, "/file"), "content");
        VERIFY_HOLDS(user.failure(push(6)), "it is not a complete tar file");
    }

    void namesAreReadAsDockerReadsThem() {
        const auto digest = "sha256:" + std::string(64, 'a');
        const auto canonical = [](const std::string& name) { return ImageReference::parse(name).canonical(); };
        QCOMPARE(canonical("alpine"), "docker.io/library/alpine:latest");
        QCOMPARE(canonical("index.docker.io/alpine:3.20"), "docker.io/library/alpine:3.20");
        QCOMPARE(canonical("team/my__app:V1"), "docker.io/team/my__app:V1");
        QCOMPARE(canonical("localhost/app"), "localhost/app:latest");
        QCOMPARE(canonical("[::1]:5000/a/b"), "[::1]:5000/a/b:latest");
        QCOMPARE(canonical("Registry.test:5000/app:1@" + digest), "registry.test:5000/app@" + digest);
        for (const char* name : {"", "App", "app:", "app@sha256:1", "a.test/../b", "https://a.test/b", "a b", "app\n",
                                 "a.test:99999/b", "a.test/b?c"}) {
            QVERIFY_THROWS_EXCEPTION(ConfigError, canonical(name));
        }
    }

    void builtinImageNeedsNoCacheAndIsReproducible() {
        Puller user;
        const auto image = user.pull("builtin:base");
        QVERIFY(!fs::exists(user.environment.cacheDirectory()));
        VERIFY_HOLDS(contentOf(image, 0, "/etc/ssl/certs/ca-certificates.crt"), "BEGIN CERTIFICATE");
        VERIFY_HOLDS(contentOf(image, 0, "/usr/share/doc/busybox/copyright"), "GPL");
        QCOMPARE(modeOf(image, 0, "/tmp"), 01777U);
        VERIFY_HOLDS(user.failure("builtin:other"), "The one built-in image is builtin:base");

        Words build{"python3", "-B", sourceDirectory() / "resources/base/build.py",
                    builtInstallation().helper("mkfs.erofs"), user.scratch / "again"};
        if (const auto sysroot = Environment::ofThisProcess().get("ARM64_ROOT")) build.push_back(*sysroot);
        runTool(build);
        VERIFY_HOLDS(user.scratch.read("again/image.json"), image.id);
    }

    void ownersModesAndNamesSurvive() {
        const std::string decomposed = "e\xcc\x81" + std::string(120, 'x');
        Puller user;
        const auto image = pull(user, imageOf({{"home/app", "", Directory, 0700, 3'000'000, 1000},
                                               {"su", "setuid", File, 04755},
                                               {"ro", "", Directory, 0555},
                                               {"ro/secret", "hidden", File, 0},
                                               {"pipe", "", Fifo},
                                               {"Name", "upper"},
                                               {"name", "lower"},
                                               {"._name", "dotted"},
                                               {"/absolute", "rooted"},
                                               {decomposed, "decomposed"},
                                               {"latin\xe9", "latin"}}));
        QCOMPARE(image.layers.size(), 1U);
        VERIFY_HOLDS(inspect(image, 0, "/home/app"), "Uid: 3000000   Gid: 1000  Access: 0700");
        VERIFY_HOLDS(inspect(image, 0, "/home"), "Uid: 0   Gid: 0  Access: 0755");
        QCOMPARE(modeOf(image, 0, "/su"), 04755U);
        VERIFY_HOLDS(inspect(image, 0, "/pipe", "-e"), "FIFO");
        QCOMPARE(contentOf(image, 0, "/ro/secret"), "hidden");
        QCOMPARE(contentOf(image, 0, "/Name") + contentOf(image, 0, "/name"), "upperlower");
        QCOMPARE(contentOf(image, 0, "/._name"), "dotted");
        QCOMPARE(contentOf(image, 0, "/absolute"), "rooted");
        QCOMPARE(contentOf(image, 0, "/" + decomposed), "decomposed");
        QCOMPARE(contentOf(image, 0, "/latin\xe9"), "latin");
    }

    void namesInPaxHeadersAreNotNormalised() {
        Puller user;
        user.scratch.write("tree/e\xcc\x81", "decomposed");
        runTool({"tar", "--format=pax", "-cf", user.scratch / "layer.tar", "-C", user.scratch / "tree", "."},
                {{{"LC_ALL", "C.UTF-8"}}});
        QCOMPARE(contentOf(pull(user, {.layers = {{.tar = user.scratch / "layer.tar"}}}), 0, "/e\xcc\x81"),
                 "decomposed");
    }

    void capabilitiesStayAndOverlayAttributesGo() {
        Puller user;
        const auto image = pull(
            user,
            imageOf({{.path = "ping",
                      .attributes = {{"security.capability", "kept-value"}, {"trusted.overlay.redirect", "lost"}}}}));
        const auto bytes = user.scratch.read(image.directory / image.layers[0]);
        QVERIFY(bytes.contains("capabilitykept-value"));
        QVERIFY(!bytes.contains("overlay.redirect"));
    }

    void whiteoutsBecomeThoseOfOverlayfs() {
        Puller user;
        const auto image =
            pull(user, {.layers = {{{{"a/x"}, {"b/y"}, {"c"}}},
                                   {{{"a/.wh.x"}, {"b/.wh..wh..opq"}, {"b/z"}, {"c", "new"}, {".wh.c"}}}}});
        VERIFY_HOLDS(inspect(image, 1, "/a/x", "-e"), "char dev");
        QVERIFY(!inspect(image, 1, "/b").contains(".wh."));
        QVERIFY(!inspect(image, 1, "/b").contains("Xattr size: 0"));
        QVERIFY(user.scratch.read(image.directory / image.layers[1]).contains("overlay.opaquey"));
        QCOMPARE(contentOf(image, 1, "/c"), "new");
    }

    void impliedDirectoriesKeepTheirLowerMode() {
        Puller user;
        const auto image = pull(user, {.layers = {{{{"tmp", "", Directory, 01777, 0, 7}}}, {{{"tmp/file"}}}}});
        VERIFY_HOLDS(inspect(image, image.layers.size() - 1, "/tmp"), "Gid: 7 ");
        QCOMPARE(modeOf(image, image.layers.size() - 1, "/tmp"), 01777U);
    }

    void hardLinksHoldWithinAndAcrossLayers() {
        TestLayer lower{{{"d/file", "old", File, 0750, 5}}};
        for (int index = 0; index < 100; ++index) lower.entries.push_back({std::to_string(index), "d/file", HardLink});
        Puller user;
        const auto image = pull(user, {.layers = {lower, {{{"7", "new"}, {"e/outer", "d/file", HardLink}}}}});
        VERIFY_HOLDS(inspect(image, 0, "/99", "-e"), "Links: 101");
        QCOMPARE(contentOf(image, 0, "/99") + contentOf(image, 1, "/7"), "oldnew");
        QCOMPARE(contentOf(image, 2, "/e/outer"), "old");
        VERIFY_HOLDS(inspect(image, 2, "/e/outer", "-e"), "Uid: 5   Gid: 0  Access: 0750");
        VERIFY_HOLDS(user.failure(registry.push("bad:1", imageOf({{"a", "missing", HardLink}}))), "not a file of");
    }

    void emptyAndRepeatedLayersAreNotMounted() {
        const TestLayer twice{{{"f", "first"}}};
        Puller user;
        const auto image = pull(user, {.layers = {twice, {}, {{{"f", "second"}}}, twice}});
        QCOMPARE(image.layers.size(), 2U);
        QCOMPARE(contentOf(image, 1, "/f"), "first");
        QCOMPARE(pull(user, imageOf({})).layers.size(), 1U);
    }

    void manyLayersOfMixedCompressionKeepTheirOrder() {
        TestImage wanted;
        for (int index = 0; index < 120; ++index) {
            wanted.layers.push_back({{{"n", std::to_string(index)}}, {}, TestLayer::Compression(index % 3)});
        }
        Puller user;
        const auto image = pull(user, wanted);
        QCOMPARE(image.layers.size(), 120U);
        for (const int index : {0, 1, 2, 61, 119}) QCOMPARE(contentOf(image, index, "/n"), std::to_string(index));
        QCOMPARE(std::ranges::count_if(user.progress, [](auto& at) { return at.done && at.received == at.total; }),
                 120);
    }

    void badLayersAreRefused() {
        Puller user;
        const auto failure = [&](const TestImage& image) { return user.failure(registry.push("bad:1", image)); };
        VERIFY_HOLDS(failure(imageOf({{"a/../../x"}})), "leads out of the image's root");
        VERIFY_HOLDS(failure(imageOf({{"a", "../x", HardLink}})), "leads out of the image's root");
        VERIFY_HOLDS(failure(imageOf({{"a", "/etc", Symlink}, {"a/x"}})), "is not a directory");
        VERIFY_HOLDS(failure({.layers = {{.tar = user.scratch.write("text", std::string(2000, 'x'))}}}), "tar file");
        user.options.limits = {.layerBytes = 1 << 20, .listingBytes = 2000};
        VERIFY_HOLDS(failure(imageOf({{"zeros", std::string(2 << 20, '\0')}})), "more than the limit of 1 MB");
        VERIFY_HOLDS(failure(imageOf({{"a/b/c/d/e/f/g/h/i/j/k/l"}})), "list of files is larger");
        QCOMPARE(user.count("layers") + user.count("images") + user.count("staging"), 0);
    }

    void commandsComeInAnyForm();
    void usersComeInAnyForm();
    void accountsAreReadThroughLinksAndWhiteouts();

    void twoStoresPullAtOnce() {
        const auto name = registry.push("app:1", {.layers = {{{{"a", std::string(8 << 20, 'a')}}}, {{{"b", "b"}}}}});
        Puller one;
        Puller other;
        other.environment = one.environment;
        auto second = std::async(std::launch::async, [&] { return other.pull(name); });
        const auto image = one.pull(name);
        QCOMPARE(second.get().directory, image.directory);
        QCOMPARE(contentOf(image, 1, "/b"), "b");
        QCOMPARE(one.count("staging"), 0);
        QCOMPARE(fs::hard_link_count(image.directory / image.layers[0]), 2U);
    }

    void sweepSparesWhatIsUsed() {
        const TestLayer shared{{{"shared"}}};
        Puller user;
        const auto kept = pull(user, {.layers = {shared}});
        const auto other = registry.push("other:1", {.layers = {shared, {{{"own"}}}}});
        for (const char* owner : {"one/state", "two/state"}) {
            user.store().retain(kept, user.scratch.write(owner, "").parent_path());
        }
        {
            auto running = user.store();
            running.obtain({.name = other, .insecure = true}, {}, user);
            QCOMPARE(user.store().sweep(), 0U);
        }
        fs::remove_all(user.scratch / "one");
        QVERIFY(user.store().sweep() > 0);
        QCOMPARE(user.count("images"), 1);
        QCOMPARE(user.count("layers"), 2);
        QCOMPARE(user.store().list().at(0).id, kept.id);

        user.store().retain(user.pull("builtin:base"), user.scratch / "two");
        QVERIFY(user.store().sweep() > 0);
        QCOMPARE(user.count("images") + user.count("layers") + user.count("tags") + user.count("locks"), 0);
        QVERIFY(user.store().list().empty());
    }

    void leftoversGoAndOtherCachesStay() {
        Puller user;
        const auto foreign = user.scratch.write(user.environment.cacheDirectory() / "oci/layers/x", "foreign");
        user.scratch.write(user.cache("staging") / "killed/part.erofs", "12345");
        user.scratch.write(user.cache("staging") / "killed.lock", "");
        const Staging underWay(user.cache("staging"));
        QCOMPARE(user.store().sweep(), 5U);
        QCOMPARE(user.count("staging"), 2);
        QVERIFY(fs::exists(foreign) && fs::exists(underWay.path()));
    }

    void anImageThatLostALayerIsMadeAgain() {
        Puller user;
        const auto image = pull(user, imageOf({{"f", "whole"}}));
        fs::remove(image.directory / image.layers[0]);
        QCOMPARE(contentOf(user.pull(image.name), 0, "/f"), "whole");
    }
};

void ImageContentTest::commandsComeInAnyForm() {
    Puller user;
    auto image = pull(user, imageOf({}, R"({"Entrypoint": ["a", "b c"], "Cmd": null, "Env": ["A=1=2", "junk"]})"));
    QCOMPARE(image.entrypoint, (Words{"a", "b c"}));
    QCOMPARE(image.cmd, Words{});
    QCOMPARE(image.env, Words{"A=1=2"});
    image = pull(user, imageOf({}, R"({"Entrypoint": [""], "Cmd": ["sh"], "Env": null})"));
    QCOMPARE(image.entrypoint, Words{});
    QCOMPARE(image.cmd, Words{"sh"});

    // skopeo will not push this form.
    applyRunSettings(image, R"({"config": {"Entrypoint": "/init", "Cmd": "run"}})", [](auto&) { return ""; });
    QCOMPARE(image.entrypoint, Words{"/init"});
    QCOMPARE(image.cmd, Words{"run"});
}

void ImageContentTest::usersComeInAnyForm() {
    Puller user;
    const auto push = [&](const std::string& name) {
        return registry.push("app:1", imageOf({{"etc/passwd", "root:x:0:0::/root:\r\n\napp:x:1000:1001::/home/app:"},
                                               {"etc/group", "# groups\nstaff:x:50:web,app\r\napps:x:60:apps\n"}},
                                              R"({"User": ")" + name + R"("})"));
    };
    const std::pair<std::string, std::string> cases[] = {{"", "0:0 /root"},
                                                         {"app", "1000:1001 /home/app 50"},
                                                         {"1000", "1000:1001 /home/app 50"},
                                                         {"app:staff", "1000:50 /home/app"},
                                                         {"1000:7", "1000:7 /home/app"},
                                                         {"4242", "4242:0 /"}};
    for (const auto& [name, expected] : cases) {
        const auto found = user.pull(push(name)).user;
        auto text = std::to_string(found.uid) + ":" + std::to_string(found.gid) + " " + found.home;
        for (const auto group : found.groups) text += " " + std::to_string(group);
        QCOMPARE(text, expected);
    }
    VERIFY_HOLDS(user.failure(push("ghost")), "\"ghost\", which its /etc/passwd lacks");
    VERIFY_HOLDS(user.failure(push("app:ghost")), "/etc/group lacks");
    VERIFY_HOLDS(user.failure(push("4294967295")), "/etc/passwd lacks");
}

void ImageContentTest::accountsAreReadThroughLinksAndWhiteouts() {
    Puller user;
    TestImage image{.layers = {{{{"etc/passwd", "app:x:1:1::/:"}, {"lib/accounts", "app:x:2:2::/:"}}},
                               {{{"etc/passwd", "../../alias/accounts", Symlink}, {"alias", "/lib", Symlink}}}},
                    .config = R"({"User": "app"})"};
    QCOMPARE(pull(user, image).user.uid, 2U);
    for (const TarEntry& entry :
         {TarEntry{"etc/.wh.passwd"}, {"lib/.wh..wh..opq"}, {".wh.etc"}, {"alias", "alias", Symlink}}) {
        auto hidden = image;
        hidden.layers.push_back({{entry}});
        VERIFY_HOLDS(user.failure(registry.push("app:2", hidden)), "/etc/passwd lacks");
    }
}

QTEST_GUILESS_MAIN(ImageContentTest)
#include "image_content_test.moc"
