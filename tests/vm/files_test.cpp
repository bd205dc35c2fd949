// What the guest sees of the host's files.

#include "tests/support/processes.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTemporaryDir>
#include <QTest>

#include <csignal>
#include <fstream>
#include <sys/stat.h>
#include <unistd.h>

using namespace airlock::test;
namespace fs = std::filesystem;

class FilesTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void projectWorksAtAnyPath() {
        const auto name = fs::path("my project, v=2: \"ä\" 'b' $HOME \\ -x\n\xff") / std::string(150, 'n');
        Project project("", name);
        project.write("from-host", "hello\n");
        project.boot();
        VERIFY_PRINTS(project.exec("pwd; cat from-host; echo back >from-guest"), project.path().string() + "\nhello\n");
        QCOMPARE(project.read("from-guest"), "back\n");
        struct stat status{};
        QCOMPARE(stat((project.path() / "from-guest").c_str(), &status), 0);
        QCOMPARE(status.st_uid, getuid());
    }

    void guestRootCannotUncoverWhatIsHiddenOrWriteWhatIsReadOnly() {
        const Project project("[vm]\nharden = false\n[mask.private]\npaths = [\"apps/admin\", \"new\"]\n"
                              "[mounts.docs]\nsource = \"~/docs\"\ntarget = \"/docs\"\nread_only = true\n"
                              "[mounts.again]\nsource = \".\"\ntarget = \"/again\"\n");
        project.write("apps/admin/key", "secret");
        project.scratch.write("home/docs/page", "text\n");
        VERIFY_PRINTS(
            project.start(
                "set -e; umount .airlock apps/admin /again/.airlock; mkdir /raw; mount -t virtiofs project /raw;"
                "find .airlock apps/admin new /again/.airlock /raw/.airlock /raw/apps/admin -mindepth 1;"
                "mount -o remount,rw /docs; cat /docs/page; exec 2>/dev/null;"
                "for try in 'touch /docs/new' 'touch .airlock/x' 'rmdir .airlock' 'mv apps moved'; do"
                "  if $try; then echo $try worked; fi; done"),
            "text\n");
        QCOMPARE(project.read("apps/admin/key"), "secret");
    }

    void mountsLandAtTheirTargets() {
        const Project project("[env]\nHOME = \"/home/dev\"\n"
                              "[mounts.a-file]\nsource = \"~/settings.json\"\ntarget = \"~/.tool/settings.json\"\n"
                              "missing = \"create-file\"\nfile_content = \"{}\"\n"
                              "[mounts.folder]\nsource = \"~/tool\"\ntarget = \"~/.tool\"\nmissing = "
                              "\"create-dir\"\ncreate_mode = \"700\"\n"
                              "[mounts.absent]\nsource = \"~/absent\"\ntarget = \"/absent\"\nmissing = \"warn\"\n");
        const auto outcome = project.airlock(
            {"start", "--", "sh", "-c", "cd ~/.tool; cat settings.json; echo new >settings.json; echo 1 >state"});
        VERIFY_PRINTS(outcome, "{}");
        QVERIFY2(outcome.err.contains("mounts.absent"), outcome.report());
        QCOMPARE(project.scratch.read("home/settings.json"), "new\n");
        QCOMPARE(project.scratch.read("home/tool/state"), "1\n");
        QCOMPARE(status(project.scratch / "home/tool").permissions(), fs::perms::owner_all);
    }

    void aMountedFileIsSavedByRenameFromBothSides() {
        // The source is on another file system than the project.
        Project project;
        const QTemporaryDir elsewhere("/dev/shm/airlock-test");
        const fs::path source = project.write(elsewhere.filePath("claude.json").toStdString(), "first");
        project.write("airlock.toml", "[mounts.one]\nsource = '" + source.string() + "'\ntarget = '~/.claude.json'\n");
        project.boot();
        VERIFY_PRINTS(project.exec("cd; cat .claude.json; printf guest >draft; mv draft .claude.json"), "first");
        VERIFY_SOON(project.read(source), "guest");
        fs::rename(project.write(source.parent_path() / "draft", "host"), source);
        VERIFY_SOON(project.exec("cat ~/.claude.json").out, "host");
        VERIFY_PRINTS(project.exec("cd; printf last >draft; mv draft .claude.json"), "");
        QCOMPARE(project.stop().code, 0);
        QCOMPARE(project.read(source), "last");
    }

    void whenBothSidesChangeAMountedFileNeitherIsLost() {
        const Project project("mounts.one = {source = '~/settings', target = '/settings'}\n");
        project.scratch.write("home/settings", "first");
        const auto* script = "echo up; until [ -e go ]; do sleep 0.1; done; printf guest >/settings; touch done; until "
                             "grep host /settings; do sleep 0.1; done";
        auto run = project.launch({"start", "--", "sh", "-c", script});
        run.await("up");
        kill(serviceOf(run), SIGSTOP);
        project.write("go", "");
        QVERIFY(eventually([&] { return exists(project.path() / "done"); }));
        project.scratch.write("home/settings", "host");
        kill(serviceOf(run), SIGCONT);
        VERIFY_FAILS(run.finish(), 0, "it was changed on the host too");
        QCOMPARE(project.scratch.read("home/settings") + project.read(".airlock/sandbox/unsaved-one"), "hostguest");
    }

    void aFileUnderAMountedFolderKeepsItsSource() {
        const Project project("vm.harden = false\nmounts.tool = {source = '~/tool', target = '/tool'}\nmounts.own = "
                              "{source = '~/tool/own', target = '/tool/own'}\n"
                              "mounts.fixed = {source = '~/tool/fixed', target = '/tool/fixed', read_only = true}\n");
        for (const char* name : {"home/tool/own", "home/tool/fixed"}) project.scratch.write(name, "host");
        VERIFY_PRINTS(
            project.start("cd /tool; printf guest >draft; mv draft own; umount fixed; echo x >fixed || echo refused"),
            "refused\n");
        QCOMPARE(project.scratch.read("home/tool/own") + project.scratch.read("home/tool/fixed"), "guesthost");
    }

    void aMountUnderAReadOnlyFolderNeedsItsMountPoint() {
        const Project project(
            "[mounts]\ntool = {source = '~/tool', target = '/tool', read_only = true}\n"
            "key = {source = '~/key', target = '/tool/key'}\nlocal = {source = '~/key', target = 'key'}\n");
        project.scratch.write("home/tool/other", "");
        project.scratch.write("home/key", "host ");
        VERIFY_FAILS(project.start("true"), 1, "mounts.key: its target, /tool/key, does not exist");
        QVERIFY(!exists(project.path() / ".airlock"));

        project.scratch.write("home/tool/key", "");
        project.write("airlock.local.toml",
                      "mounts.made = {source = '~/tool/made', target = '/tool/made', missing = 'create-dir'}\n"
                      "disk.cache.deep.paths = ['/tool/folder', '/tool/folder/below']\n");
        project.scratch.write("home/tool/folder/other", "");
        VERIFY_PRINTS(project.start("cat key /tool/key; printf guest >/tool/key"), "host host ");
        QCOMPARE(project.scratch.read("home/key") + project.scratch.read("home/tool/key"), "guest");
        QVERIFY(!exists(project.path() / "key"));

        project.write("airlock.local.toml", "");
        project.write("airlock.toml", "mask.m.paths = ['m']\nmounts.key = {source = '~/key', target = 'm/key'}\n");
        VERIFY_FAILS(project.start("true"), 1, "is inside a masked directory");
        project.write("airlock.toml", "disk.cache.c.paths = ['airlock.toml']\n");
        VERIFY_FAILS(project.start("true"), 1, "is a file already");
    }

    void aLinkPlantedInPlaceOfAMountedFileIsNotFollowed() {
        const Project project("[mounts.one]\nsource = 'settings'\ntarget = '/settings'\n");
        project.write("settings", "own");
        const auto victim = project.scratch.write("home/private", "private");
        const auto outcome = project.start("ln -sf " + victim.string() +
                                           " settings; sleep 2; cat /settings; echo overwritten >/settings");
        QVERIFY2(!outcome.out.contains("private"), outcome.report());
        QCOMPARE(project.read(victim), "private");
        VERIFY_FAILS(project.start("true"), 1, "out of the project");

        // Nor as a later hop.
        fs::create_symlink(project.path() / "settings", project.scratch / "home/dotfile");
        project.write("airlock.toml", "[mounts.one]\nsource = '~/dotfile'\ntarget = '/settings'\n");
        VERIFY_FAILS(project.start("true"), 1, "out of the project");
    }

    void aReadOnlyFileStaysAsItIs() {
        const Project project(
            "[vm]\nharden = false\n[mounts.ssh]\nsource = '~/.ssh/config'\ntarget = '~/.ssh/config'\nread_only = true\n"
            "[mounts.none]\nsource = '~/none'\ntarget = '/none'\nmissing = 'ignore'\n");
        project.scratch.write("home/.ssh/config", "Host\n");
        VERIFY_PRINTS(
            project.start(
                "cd ~/.ssh; cat config; echo x >config || echo refused; umount config; echo y >config; sleep 2"),
            "Host\nrefused\n");
        QCOMPARE(project.scratch.read("home/.ssh/config"), "Host\n");
    }

    void theHostsEditsArriveWithoutPadding() {
        Project project;
        project.boot();
        for (const std::string content : {"short.", "a good deal longer.", "cut.", "cut. and added to."}) {
            std::ofstream(project.path() / "file") << content;
            QVERIFY(eventually([&] { return project.exec("cat file").out == content; }));
        }
    }

    void relativeTargetStartsAtTheWorkingDirectory() {
        const Project project("[mounts.data]\nsource = \"data\"\ntarget = \"here\"\n");
        project.write("data/file", "found\n");
        VERIFY_PRINTS(project.airlock({"start", "--sandbox-cwd", "/tmp", "--", "cat", "/tmp/here/file"}), "found\n");
    }

    void linkInTheProjectCannotWidenAMount() {
        const Project project("[mounts.data]\nsource = \"data\"\ntarget = \"/data\"\n");
        fs::create_directory_symlink(project.scratch / "home", project.path() / "data");
        VERIFY_FAILS(project.start("true"), 1, "out of the project");
    }

    // Under emulation these crashed, because QEMU kept code that it had translated from a page's old content.
    void programsRunFromTheProjectDoNotCrash() {
        VERIFY_PRINTS(
            Project("[vm]\nharden = false\n")
                .start(
                    "set -e; cp $(readlink -f /bin/sh) ./busybox; cp /usr/bin/curl .; for i in $(seq 25); do"
                    "  echo 3 >/proc/sys/vm/drop_caches; ./busybox awk 'BEGIN { exit 0 }'; ./curl --version >/dev/null;"
                    "done; echo $i"),
            "25\n");
    }

    void moreFilesThanTheHostHasDescriptorsCanAllBeRead() {
        const Project project;
        for (int number = 0; number < 9000; ++number) project.write("many/" + std::to_string(number), "\n");
        const auto command = project.command({"prlimit", "--nofile=1024:8192", airlockProgram(), "start", "--", "sh",
                                              "-c", "ls -1 many | wc -l; find many -type f | xargs cat | wc -l"});
        VERIFY_PRINTS(Run(command).finish(), "9000\n9000\n");
    }

    void withoutUserNamespacesItStillRunsAndSaysWhatIsWeaker() {
        const Project project;
        const auto outcome = Run(project.command({"bwrap", "--dev-bind", "/", "/", "--unshare-user", "--disable-userns",
                                                  "--die-with-parent", airlockProgram(), "start", "--", "sh", "-c",
                                                  "ls -A .airlock; ls"}))
                                 .finish();
        VERIFY_PRINTS(outcome, "airlock.toml\n");
        QVERIFY2(outcome.err.contains("without a jail"), outcome.report());
    }
};

QTEST_GUILESS_MAIN(FilesTest)
#include "files_test.moc"
