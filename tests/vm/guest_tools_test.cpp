// Tools from a loopback npm registry, as the guest sees them.
#include "engine/base/files.h"
#include "tests/unit/tools/npm_registry_fixture.h"
#include "tests/vm/internet.h"
#include "tests/vm/repository.h"

#include <QTest>
#include <QUrl>

using namespace airlock::test;
using Type = TarEntry::Type;

namespace {

/// Like Alpine: BusyBox and musl, with no git, no bash, and no glibc where a program would look for it.
TestLayer muslLayer() {
    const Scratch files;
    const auto busybox = files.write("busybox", files.read("/usr/bin/busybox"));
    TestLayer layer{.entries = {{"etc/passwd", "root:x:0:0::/root:/bin/sh\napp:x:1234:1234::/home/app:/bin/sh\n"},
                                {.path = "home/app", .type = Type::Directory, .uid = 1234, .gid = 1234},
                                {"bin/sh", "busybox", Type::Symlink}}};
    for (const auto& word : QString::fromStdString(runTool({"ldd", busybox})).simplified().split(' ')) {
        const std::filesystem::path path = word.toStdString();
        if (!path.is_absolute()) continue;
        const auto moved = "/opt/busybox" / path.filename();
        layer.entries.push_back({.path = moved.relative_path(), .content = files.read(path), .mode = 0755});
        if (word.contains("/ld-")) runTool({"patchelf", "--set-interpreter", moved, busybox});
    }
    runTool({"patchelf", "--force-rpath", "--set-rpath", "/opt/busybox", busybox});
    layer.entries.push_back({.path = "bin/busybox", .content = files.read(busybox), .mode = 0755});
    for (const auto& path : airlock::childrenOf("/usr/lib")) {
        if (path.filename().string().starts_with("ld-musl-"))
            layer.entries.push_back({.path = "lib" / path.filename(), .content = files.read(path), .mode = 0755});
    }
    return layer;
}

const std::string helloTool = "[tools.hello]\nnpm = 'hello'\n";

} // namespace

class GuestToolsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aToolWorksOfflineOnceCachedAndAnUpgradeKeepsTheDisk() {
        TestNpmRegistry registry;
        registry.publishWithBuilds("hello", "hello", "#!/bin/sh\necho one @BUILD@\n");
        Project project(helloTool);
        project.environment.variables["NPM_CONFIG_REGISTRY"] = registry.url();
        project.write(".npmrc", "registry=http://127.0.0.1:" + std::to_string(freePort()) + "/\n");
        VERIFY_FAILS(project.airlock({"start", "--offline", "--", "hello"}), 1, "hello");
        const auto first = project.start("hello; touch /kept; touch /airlock/tools/hello/x || echo read-only");
        QVERIFY2(first.out.starts_with("one ") && first.out.ends_with("read-only\n") && !first.out.contains("musl"),
                 first.report());

        registry.publishWithBuilds("hello", "hello", "#!/bin/sh\necho two\n", "2.0.0");
        QCOMPARE(project.airlock({"tools", "update"}).code, 0);
        VERIFY_HOLDS(project.airlock({"tools", "list"}).out, "2.0.0");
        QCOMPARE(project.airlock({"tools", "prune"}).code, 0);
        registry.stop();
        VERIFY_PRINTS(project.airlock({"start", "-q", "--login", "--", "sh", "-c", "hello; ls /kept"}), "two\n/kept\n");
    }

    void anAgentCommitsAsAnOrdinaryUserOfAMuslImageWithNoGit() {
        TestNpmRegistry npm;
        npm.publishWithBuilds("hello", "hello", "#!/bin/sh\necho @BUILD@\n");
        npm.publishScript("scripted", "scripted", "#!/usr/bin/env node\n");
        TestRegistry images;
        const auto image = images.push("musl:1", {{muslLayer()}, R"({"User": "app"})"});
        Repository project(helloTool + "[tools.scripted]\nnpm = 'scripted'\n" + imageConfig(image), "");
        project.environment.variables["NPM_CONFIG_REGISTRY"] = npm.url();
        const auto outcome = project.run("hello; echo x >~/.shell/state; echo x >file; bash -c 'git add file' &&"
                                         "git commit -qm second && scripted");
        VERIFY_FAILS(outcome, 127, "needs Node.js");
        QVERIFY2(outcome.out.ends_with("-musl\n") && !outcome.err.contains("denied"), outcome.report());
        QCOMPARE(project.onHost("git log -1 --format='%s %an'"), "second Host User\n");
    }

    void aFailedInstallLeavesNothingBehind() {
        TestNpmRegistry registry;
        registry.publish({.name = "hello",
                          .manifest = R"({"bin": "cli"})",
                          .files = {{"cli", "#!/bin/sh\n"}},
                          .dist = R"({"integrity": "sha512-)" + std::string(86, 'A') + R"(=="})"});
        Repository project(helloTool);
        project.environment.variables["NPM_CONFIG_REGISTRY"] = registry.url();
        VERIFY_FAILS(project.run("true"), 1, "checksum");
        registry.stop();
        VERIFY_FAILS(project.run("true"), 1, "127.0.0.1:" + std::to_string(QUrl(registry.url().c_str()).port()));
        QVERIFY(!exists(project.path() / ".airlock"));
        QCOMPARE(project.airlock({"tools", "--json"}).out.contains("hello"), false);
    }
};

QTEST_GUILESS_MAIN(GuestToolsTest)
#include "guest_tools_test.moc"
