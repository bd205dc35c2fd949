// The programs of builtin:base: as the sandbox's image, and as a toolbox on an image that has only a shell.

#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

namespace {

/// BusyBox with its C library in /opt. As on a musl image, no program can find glibc in the usual places.
TestLayer imageWithOnlyAShell() {
    const Scratch files;
    const auto program = files.write("busybox", files.read("/usr/bin/busybox"));
    TestLayer layer{.entries = {{"etc/passwd", "root:x:0:0::/root:/bin/sh\n"},
                                {"root/.keep", ""},
                                {"usr/bin/env", "/bin/busybox", TarEntry::Type::Symlink}}};
    const auto libraries = QString::fromStdString(runTool({"ldd", program})).simplified().split(' ');
    for (const auto& word : libraries.filter("/")) {
        const std::filesystem::path path = word.toStdString();
        const auto name = word.contains("ld-linux") ? "loader" : path.filename().string();
        layer.entries.push_back({.path = "opt/" + name, .content = files.read(path), .mode = 0755});
    }
    runTool({"patchelf", "--set-interpreter", "/opt/loader", "--force-rpath", "--set-rpath", "/opt", program});
    layer.entries.push_back({.path = "bin/busybox", .content = files.read(program), .mode = 0755});
    for (const auto& applet : QString::fromStdString(runTool({"busybox", "--list"})).simplified().split(' '))
        layer.entries.push_back({"bin/" + applet.toStdString(), "busybox", TarEntry::Type::Symlink});
    return layer;
}

} // namespace

class BuiltinImageTest : public QObject {
    Q_OBJECT

    Internet internet;
    TestRegistry registry;
    Project asImage;
    Project asToolbox;

    const Project& project() {
        QFETCH_GLOBAL(const bool, isToolbox);
        return isToolbox ? asToolbox : asImage;
    }

public:
    ~BuiltinImageTest() noexcept override {}

private Q_SLOTS:
    void initTestCase_data() {
        QTest::addColumn<bool>("isToolbox");
        QTest::newRow("as the image") << false;
        QTest::newRow("as a toolbox") << true;
    }

    void initTestCase() {
        const auto unpacked = asToolbox.scratch / "builtin";
        runTool({"fsck.erofs", "--extract=" + unpacked.string(),
                 builtInstallation().prefix / "share/airlock/base/base.erofs"});
        const auto network = "[network.hosts]\n" + route("api.mock.test", internet.api.port);
        const auto image = registry.push(
            "shell:1", {{imageWithOnlyAShell()}, R"({"Env": ["PATH=/bin:/airlock/tools/builtin/fallback"]})"});
        asImage.write("airlock.toml", network);
        asToolbox.write("airlock.toml", network + imageConfig(image) + "[mounts.builtin]\nsource = '" +
                                            unpacked.string() +
                                            "'\ntarget = '/airlock/tools/builtin'\nread_only = true\n");
        runTool({"git", "init", "-q", "--bare", "-b", "main", internet.scratch / "repo.git"});
        for (auto* each : {&asImage, &asToolbox}) {
            internet.introduce(*each);
            each->boot();
            VERIFY_PRINTS(
                each->exec("printf '[user]\\nname=System\\nemail=s@mock.test\\n[init]\\ndefaultBranch=main\\n' "
                           ">/etc/gitconfig"),
                "");
        }
    }

    void bashAndRipgrepRunAndLeaveTheEnvironmentClean() {
        project().write("notes.txt", "one\ntwo\n");
        VERIFY_PRINTS(project().exec("rg -n 't(?=w)' -P notes.txt; LC_ALL=C.UTF-8 bash -c 'word=äö; echo ${#word}; "
                                     "$BASH -c \"echo nested\"; env | grep -c ^LD_; true' 2>&1"),
                      "2:two\n2\nnested\n0\n");
    }

    void gitCommitsAndRunsHooksAndItsShellScripts() {
        const auto outcome = project().exec(R"(set -e; cd /tmp; git init -q work; cd work; ls .git/info
            printf '#!/usr/bin/env bash\ngit diff --cached --name-only >/tmp/seen; ! env | grep ^LD_' >.git/hooks/pre-commit
            chmod +x .git/hooks/pre-commit
            echo 1 >file; git add file; git commit -qm one; cat /tmp/seen; git log --format=%an
            git init -q ../outer; cd ../outer; git -c protocol.file.allow=always submodule -q add ../work; cat work/file
            git commit -qm two; git subtree -q add -P copy ../work main >/dev/null 2>&1; cat copy/file
            git mergetool --tool=vimdiff)");
        VERIFY_PRINTS(outcome, "exclude\nfile\nSystem\n1\n1\nNo files need merging\n");
        QCOMPARE(outcome.err, "");
    }

    void gitHonoursTheUsersTemplates() {
        VERIFY_PRINTS(
            project().exec("cd /tmp; mkdir own; touch own/mark; git config --global init.templateDir /tmp/own;"
                           "git init -q custom; rm ~/.gitconfig; ls custom/.git/mark"),
            "custom/.git/mark\n");
    }

    void gitHasAPagerInATerminal() {
        auto run = project().launch(
            {"exec", "sh", "-c", "seq 100 >long; git diff --no-index /dev/null long; echo ended"}, Window{});
        run.await("+10");
        run.send("q");
        const auto outcome = run.finish();
        QVERIFY2(outcome.out.contains("ended") && !outcome.out.contains("+100"), outcome.report());
    }

    void gitAndCurlTrustTheSandboxsAuthority() {
        const auto site = "https://x:" + internet.token + "@api.mock.test";
        const auto pushed = project().exec("cd /tmp && curl -sS " + site + "/user && git clone -q " + site +
                                           "/repo.git && cd repo && git commit -q --allow-empty -m $RANDOM &&"
                                           "git push -q origin HEAD:main && git rev-parse HEAD");
        VERIFY_PRINTS(pushed, "welcome\n" + runTool({"git", "-C", internet.scratch / "repo.git", "rev-parse", "main"}));
        VERIFY_FAILS(
            project().exec("GIT_SSL_CAINFO=/dev/null GIT_SSL_CAPATH=/root git ls-remote " + site + "/repo.git"), 128,
            "certificate");
    }

    void prebuiltProgramsFindTheUsualLibraries() {
        const auto outcome =
            asImage.exec("LD_PRELOAD='libstdc++.so.6 libgcc_s.so.1 libm.so.6 libpthread.so.0 libdl.so.2 "
                         "librt.so.1 libutil.so.1' /bin/true");
        QVERIFY2(outcome.code == 0 && outcome.err.empty(), outcome.report());
    }
};

QTEST_GUILESS_MAIN(BuiltinImageTest)
#include "builtin_image_test.moc"
