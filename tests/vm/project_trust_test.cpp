// A project's config takes nothing from the host unasked.
#include "tests/support/project.h"

#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class ProjectTrustTest : public QObject {
    Q_OBJECT
    const std::string mount = "[mounts.notes]\nsource = '~/notes'\ntarget = '/notes'\nmissing = 'create-dir'\n";

    /// Starts in a terminal, and types `answer` at the question.
    static Outcome asked(const Project& project, const char* answer) {
        auto run = project.launch({"start", "--", "echo", "booted"}, Window{});
        run.await("Grant these permissions? [y/N]");
        run.send(answer);
        return run.finish();
    }

private Q_SLOTS:
    void itAsksOnceAndAgainOnlyWhenTheListGrows() {
        Project project(mount);
        const auto refused = asked(project, "\r");
        VERIFY_HOLDS(refused.out, "Read and write " + (project.scratch / "home/notes").string());
        QCOMPARE(refused.code, 1);
        QVERIFY(!exists(project.scratch / "home/notes") && !exists(project.path() / ".airlock"));
        VERIFY_HOLDS(asked(project, "y\r").out, "booted");

        project.write("airlock.toml", mount + "[env]\nPLAIN = '1'\n");
        QCOMPARE(project.launch({"start", "--", "true"}, Window{}).finish().code, 0);
        project.write("airlock.toml", mount + "[env]\nCOPY = '${PATH}'\n");
        const auto again = asked(project, "n\r").out;
        VERIFY_HOLDS(again, "Give the sandbox your $PATH");
        QVERIFY(!again.contains("notes"));
    }

    void everyKindOfPermissionIsListed() {
        const Project project(
            "vm.kernel = 'vmlinux'\nprotect.enabled = false\n[network]\nports.p = {host = [5432], guest = [3000]}\n"
            "sockets.s.host = '/nowhere/socket'\nhosts.'a.test' = '127.0.0.1'\nsecrets.t = {env = 'T', value = "
            "'${TOKEN}', hosts = ['b.test']}\n");
        const auto list = project.airlock({"trust"}).out;
        for (const char* part :
             {"Not yet trusted", "kernel of its own", "change its own config", "Reach port 5432", "Listen on port 3000",
              "/nowhere/socket", "a.test to 127.0.0.1", "Send your $TOKEN to b.test"}) {
            VERIFY_HOLDS(list, part);
        }
    }

    void withNoTerminalItProceedsUnlessTrustIsRequired() {
        const Project project(mount);
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 0, "Read and write");
        project.scratch.write("home/.airlock/settings.toml", "trust = 'required'\n");
        VERIFY_FAILS(project.start("true"), 1, "airlock trust grant");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        QCOMPARE(project.start("true").err, "");
        VERIFY_FAILS(project.airlock({"trust", "revoke"}), 0, "revoked");
        VERIFY_FAILS(project.start("true"), 1, "airlock trust grant");
    }

    void privateStateThatGitTracksIsSetAsideInAnyKindOfIndex() {
        // As after a clone under umask 077. The first round is the control: the state is not tracked.
        for (const std::string track :
             {"", "add -f .airlock", "-c index.version=4 add -f .airlock", "-c core.splitIndex=true add -f .airlock"}) {
            const Project project;
            project.write(".airlock/sandbox-notes", ""); // version 4 then leaves their common prefix out
            project.write(".airlock/sandbox/planted", "");
            const auto script = "chmod 700 .airlock/sandbox; git init -q; git " + (track.empty() ? "status" : track);
            QCOMPARE(Run(project.command({"sh", "-ec", script})).finish().code, 0);
            QCOMPARE(project.airlock({"start", "--", "true"}).err.contains("came with the project"), !track.empty());
        }
    }

    void aStateFolderThatCameWithACloneIsNeverBelievedOrFollowed() {
        const Project project;
        const auto victim = project.scratch.write("home/private", "private");
        project.write(".airlock/sandbox/ca.json", "planted");
        for (const char* name : {"sandbox/disk.img", "sandbox/audit.jsonl", "airlock.log", ".gitignore"})
            fs::create_symlink(victim, project.path() / ".airlock" / name);
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 0, "came with the project");
        QCOMPARE(project.read(victim), "private");

        const Project linked;
        fs::create_directory_symlink(linked.scratch / "home", linked.path() / ".airlock");
        VERIFY_FAILS(linked.start("true"), 1, ".airlock");
        QVERIFY(!exists(linked.scratch / "home/sandbox"));
    }
};

QTEST_GUILESS_MAIN(ProjectTrustTest)
#include "project_trust_test.moc"
