// Images from a real registry, as the guest sees them.

#include "tests/vm/internet.h"

#include <QTest>

#include <sys/stat.h>
#include <unistd.h>

using namespace airlock::test;
namespace fs = std::filesystem;
using Type = TarEntry::Type;

class ImageTest : public QObject {
    Q_OBJECT

    TestRegistry registry;
    /// BusyBox and what it needs: a small base for the images that are not about Debian.
    TestLayer shell{.entries = {{"etc/passwd", "root:x:0:0::/root:/bin/sh\n"}, {"bin/sh", "busybox", Type::Symlink}}};

private Q_SLOTS:
    void initTestCase() {
        const Scratch files;
        shell.entries.push_back({.path = "bin/busybox", .content = files.read("/usr/bin/busybox"), .mode = 0755});
        const auto libraries = QString::fromStdString(runTool({"ldd", "/usr/bin/busybox"})).simplified().split(' ');
        for (const auto& word : libraries) {
            const auto path = word.toStdString();
            if (path.starts_with('/'))
                shell.entries.push_back({.path = path.substr(1), .content = files.read(path), .mode = 0755});
        }
    }

    void debianRunsPythonAndGitAsTheImagesUser() {
        const TestLayer user{.entries = {
                                 {"etc/passwd", "root:x:0:0::/root:/bin/sh\napp:x:1234:1234::/home/app:/bin/sh\n"},
                                 {"etc/group", "root:x:0:\napp:x:1234:\nstaff:x:50:app\n"},
                                 {.path = "home/app", .type = Type::Directory, .mode = 0700, .uid = 1234, .gid = 1234},
                             }};
        const auto name = registry.push(
            "debian:13", {{debianLayer("debian"), user}, "{\"User\": \"app\", \"Env\": [\"FROM_IMAGE=1\"]}"});
        Project project(imageConfig(name));
        project.write("script.py",
                      "import multiprocessing, os, sqlite3\n"
                      "sqlite3.connect('data.db').execute('pragma journal_mode=wal').execute('create table t(a)')\n"
                      "with multiprocessing.Pool(1) as pool: print(pool.map(abs, [-2]), os.environ['FROM_IMAGE'])\n");
        const auto first = project.airlock({"start", "--", "python3", "script.py"});
        VERIFY_PRINTS(first, "[2] 1\n");
        QVERIFY2(first.err.contains("Pulled layer"), first.report());

        runTool({"git", "init", "-q", "-b", "main", project.path()});
        project.boot();
        VERIFY_PRINTS(
            project.exec("id; echo $HOME; stat -c '%U %a' ~ /usr/bin/su /tmp; touch ~/own; echo piped >/dev/stdout"),
            "uid=1234(app) gid=1234(app) groups=1234(app),50(staff)\n/home/app\napp 700\nroot 4755\nroot "
            "1777\npiped\n");
        VERIFY_PRINTS(project.exec("git add script.py && git -c user.name=t -c "
                                   "user.email=t@mock.test commit -qm one &&"
                                   "git log --format=%s && git status -s script.py"),
                      "one\n");
        struct stat status{};
        QCOMPARE(stat((project.path() / ".git/index").c_str(), &status), 0);
        QCOMPARE(status.st_uid, getuid());
        QCOMPARE(project.stop().code, 0);
    }

    void entrypointAndCmdRunUnlessACommandIsGiven() {
        const auto config =
            "{\"Entrypoint\": [\"/bin/busybox\", \"echo\"], \"Cmd\": [\"from\", \"the image\"], \"User\": \"77:88\"}";
        const Project project(imageConfig(registry.push("entry:1", {{shell}, config})));
        VERIFY_PRINTS(project.airlock({"start"}), "from the image\n");
        VERIFY_PRINTS(project.airlock({"start", "--offline", "--", "busybox", "id"}), "uid=77 gid=88\n");
    }

    void manyLayersStackInOrderWithTheirWhiteouts() {
        TestImage image{{shell, {.entries = {{"a/x", ""}, {"a/y", ""}, {"b/old", ""}}}}};
        for (int number = 3; number < 120; ++number) {
            image.layers.push_back({.entries = {{"top", std::to_string(number) + "\n"}},
                                    .compression = static_cast<TestLayer::Compression>(number % 3)});
        }
        image.layers.push_back({.entries = {{"a/.wh.x", ""}, {"b/.wh..wh..opq", ""}, {"b/z", ""}, {"b/Z", ""}}});
        VERIFY_PRINTS(Project(imageConfig(registry.push("deep:1", image)))
                          .start("busybox cat /top; echo /a/* /b/*; busybox mv /a /c; echo /c/*"),
                      "119\n/a/y /b/Z /b/z\n/c/y\n");
    }

    void corruptBlobIsOneMessageAndTheRetryWorks() {
        const Project project(imageConfig(registry.push(
            "corrupt:1", {{shell, {.entries = {{"note", "sound\n"}}, .compression = TestLayer::Compression::Plain}}})));
        const auto blob = registry.blobFile(registry.layerDigests().back());
        const auto content = project.read(blob);
        project.write(blob, std::string(content).replace(content.find("sound"), 5, "wrong"));
        VERIFY_FAILS(project.start("busybox cat /note"), 1, "digest");
        QVERIFY(!exists(project.path() / ".airlock"));
        project.write(blob, content);
        VERIFY_PRINTS(project.start("busybox cat /note"), "sound\n");
    }

    void changedImageDiscardsOnlyByConsentAndRemovalSweepsIt() {
        const Project project(imageConfig(registry.push("moving:1", {{shell}})));
        VERIFY_PRINTS(project.start("echo >/installed; echo >/airlock/disk/kept"), "");
        registry.push("moving:1", {{shell, {.entries = {{"newer", ""}}}}});
        VERIFY_FAILS(project.start("true"), 1, "--reset");

        for (const auto& [answer, files] :
             {std::pair{"n\r", "/installed /new* /airlock/disk/kept"}, {"y\r", "/inst* /newer /airlock/disk/kept"}}) {
            auto asked = project.launch({"start", "--", "sh", "-c", "echo /inst* /new* /airlock/disk/*"}, Window{});
            asked.await("[y/N]");
            asked.send(answer);
            const auto outcome = asked.finish();
            QVERIFY2(outcome.out.contains(files), outcome.report());
        }

        VERIFY_FAILS(project.airlock({"rm", "-f"}), 0, "unused images");
        VERIFY_FAILS(project.airlock({"start", "--offline"}), 1, "offline");
    }

    void dockersCredentialHelpersLogInAndAMissingOneIsPassedOver() {
        TestRegistry guarded({.login = "someone:a password"});
        Project project(imageConfig(registry.push("open:1", {{shell}})));
        project.scratch.write("home/.docker/config.json", "{\"credsStore\": \"mock\"}");
        VERIFY_PRINTS(project.start("echo anonymous"), "anonymous\n");

        project.write("airlock.toml", imageConfig(guarded.push("private:1", {{shell}})));
        VERIFY_FAILS(project.start("true"), 1, "requires a login");
        const auto helper =
            project.scratch.write("bin/docker-credential-mock",
                                  "#!/bin/sh\n[ \"$1 $(cat)\" = 'get " + guarded.host() +
                                      "' ] && echo '{\"Username\": \"someone\", \"Secret\": \"a password\"}'\n");
        permissions(helper, std::filesystem::perms::owner_all);
        project.environment.variables["PATH"] += ":" + helper.parent_path().string();
        VERIFY_PRINTS(project.start("echo in"), "in\n");
    }

    void archivesBootAndPruningLeavesWhatOthersUse() {
        const auto name = registry.push("archived:1", {{shell}});
        const Project first("[vm]\nimage = 'oci-archive:image.tar'\n");
        Project second("[vm]\nimage = 'docker-archive:~/image.tar'\n");
        second.environment = first.environment;
        for (const auto& target : {"oci-archive:" + (first.path() / "image.tar").string(),
                                   "docker-archive:" + (first.scratch / "home/image.tar").string()}) {
            runTool({"skopeo", "copy", "--src-tls-verify=false", "docker://" + name, target}, first.environment);
        }
        VERIFY_PRINTS(first.start("echo oci"), "oci\n");
        VERIFY_PRINTS(second.start("echo docker"), "docker\n");
        VERIFY_HOLDS(first.airlock({"images"}).out, second.path().string());
        QCOMPARE(first.airlock({"rm", "-f"}).code, 0);
        VERIFY_FAILS(first.airlock({"images", "prune"}), 0, "no unused images");
        VERIFY_PRINTS(second.start("echo still"), "still\n");
        remove_all(second.path());
        VERIFY_FAILS(first.airlock({"images", "prune"}), 0, "Removed");
        VERIFY_PRINTS(first.airlock({"images", "list", "--json"}), "[\n]\n");

        first.write("image.tar", "no archive");
        VERIFY_FAILS(first.start("true"), 1, "cannot pull oci-archive:image.tar");
    }

    void namedCachesOutliveANewImageAndBeingDisabled() {
        const auto caches = "[disk.cache.tools]\npaths = ['~/.cargo/registry', 'node_modules']\n";
        const Project project(caches);
        VERIFY_PRINTS(project.start("echo 1 >~/.cargo/registry/a; echo 2 >node_modules/b; echo 3 >/installed"), "");
        QVERIFY(!exists(project.path() / "node_modules/b"));
        project.write("airlock.toml",
                      caches + ("enabled = false\n" + imageConfig(registry.push("cached:1", {{shell}}))));
        VERIFY_PRINTS(project.airlock({"start", "--reset", "--", "sh", "-c", "echo /inst* node_modules/*"}),
                      "/inst* node_modules/*\n");
        project.write("airlock.toml", caches + imageConfig(registry.host() + "/cached:1"));
        VERIFY_PRINTS(project.start("busybox cat ~/.cargo/registry/a node_modules/b"), "1\n2\n");
    }

    void loginIsAskedForOnceAndThenComesFromTheVault() {
        TestRegistry guarded({.login = "someone:a password"});
        const Project project(imageConfig(guarded.push("private:1", {{shell}})));
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = \"file\"\n");
        VERIFY_FAILS(project.start("true"), 1, guarded.host());

        auto asked = project.launch({"start", "--", "sh", "-c", "echo in"}, Window{});
        asked.await("User name for");
        asked.send("someone\r");
        asked.await("Password: ");
        asked.send("a password\r");
        const auto outcome = asked.finish();
        QVERIFY2(outcome.code == 0 && !outcome.out.contains("a password"), outcome.report());

        VERIFY_FAILS(project.airlock({"rm", "-f"}), 0, "unused images");
        VERIFY_PRINTS(project.start("echo again"), "again\n");
    }
};

QTEST_GUILESS_MAIN(ImageTest)
#include "image_test.moc"
