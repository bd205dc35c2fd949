// Sandboxes that work on a private copy of the project.
#include "tests/vm/review/review_project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class TasksTest : public QObject {
    Q_OBJECT

private Q_SLOTS:
    void aTaskHasTheUncommittedWorkAndLeavesTheProjectAlone() {
        const ReviewProject project("tasks.include = ['.env', '**/local.cfg']\nmask.keys.paths = ['keys']\n"
                                    "mounts.source = {source = './src', target = '/source'}\n");
        project.onHost("mkdir -p build/a build/b keys; echo x >build/b/out; echo x >build/a/local.cfg; echo secret "
                       ">keys/key; ln -s a.txt link; chmod +x a.txt");
        project.succeeds({"trust", "grant"});
        const auto listing = "find . -printf '%p %C@ %n\\n' | sort";
        const auto before = project.onHost(listing);
        VERIFY_PRINTS(
            project.runLoudly(
                "pwd; git status --short; find build keys | sort; cat .env; readlink link; git log --format=%s;"
                "echo x >/source/new; ls src; ! echo x 2>/dev/null >>airlock.toml; ! touch .git/hooks/post-commit "
                "2>/dev/null;"
                "for file in $(find .git/objects -type f); do chmod u+w $file; : >$file; done; rm -r src *.txt",
                {"-q", "--task", "fix"}),
            project.path().string() +
                "\n M a.txt\n M b.txt\nA  staged.txt\n?? link\n?? notes.txt\n"
                "build\nbuild/a\nbuild/a/local.cfg\nkeys\nKEY=1\na.txt\nsecond\nfirst\nmain.c\nnew\n");
        QCOMPARE(project.onHost(listing), before);
        project.onHost("git fsck");

        project.onHost("git clean -qxffd; rm -rf \"$HOME/.cache\"");
        project.succeeds({"undo", "-y", "--task", "fix"});
        VERIFY_PRINTS(project.runLoudly("cat notes.txt; git fsck 2>/dev/null", {"-q", "--task", "fix", "--reset"}),
                      "notes\n");
    }

    void twoTasksStartFromTheRunningSandboxsDiskWithPortsOfTheirOwn() {
        const auto port = std::to_string(freePort());
        ReviewProject project("disk.size = '256 MB'\nnetwork.ports.web.guest = ['" + port + ":8000']\n");
        project.boot();
        // Nothing is synced, and a writer keeps going.
        QCOMPARE(project
                     .exec("echo installed >/tool; mkdir /busy; (while :; do n=$((n % 50 + 1)); seq 999 >/busy/$n; "
                           "done) >/dev/null 2>&1 &")
                     .code,
                 0);
        const std::string serve =
            "mkdir /www; echo $0 >/www/index.html; httpd -p 8000 -h /www; cat /tool; echo up; exec cat";
        auto one = project.launch({"start", "-q", "--task", "one", "--", "sh", "-c", serve, "one"});
        auto two = project.launch({"start", "-q", "--task", "two", "--", "sh", "-c", serve, "two"});
        one.await("installed\nup\n");
        two.await("installed\nup\n");
        VERIFY_PRINTS(project.exec("echo x >/thawed; sync; ls /www 2>/dev/null; echo writes"), "writes\n");

        for (const std::string task : {"one", "two"}) {
            project.succeeds({"reload", "--task", task});
            const auto shown = jsonObjectIn(project.succeeds({"show", "--json", "--task", task}));
            const auto own = std::to_string(shown["network"]["ports_to_guest"][0]["host"].toInt());
            QVERIFY(own != port);
            QCOMPARE(project.onHost("curl -s http://127.0.0.1:" + own), task + "\n");
        }
        project.succeeds({"stop", "one"});
        project.succeeds({"stop", "--task", "two"});
        runTool({"e2fsck", "-fn", project.copyOf("one").parent_path() / ".airlock/sandbox/disk.img"});
    }

    void everyCommandTakesATask() {
        const ReviewProject project("[network]\npolicy = 'deny-by-default'\napproval_timeout = 0\n");
        QCOMPARE(project.succeeds({"start", "--task", "fix", "--detach", "--", "sh", "-c", "echo hello; sleep 1000"}),
                 "project-fix\n");
        VERIFY_PRINTS(project
                          .launchIn("src", {"exec", "--task", "fix", "sh", "-c",
                                            "echo x >new; pwd; curl -s http://other.test >/dev/null"})
                          .finish(),
                      (project.path() / "src").string() + "\n");
        VERIFY_FAILS(project.airlock({"exec", "true"}), 1, "no running VM");
        VERIFY_PRINTS(project.launchIn(project.copyOf("fix") / "src", {"exec", "ls"}).finish(), "main.c\nnew\n");
        VERIFY_HOLDS(project.succeeds({"approvals", "--task", "fix"}), "other.test");
        project.succeeds({"approvals", "allow", "1", "--for", "run", "--task", "fix"});
        QCOMPARE(project.airlock({"check", "other.test:80", "--task", "fix"}).code, 0);
        QCOMPARE(project.airlock({"check", "other.test:80"}).code, 1);
        VERIFY_HOLDS(project.succeeds({"logs", "fix"}), "other.test");
        VERIFY_HOLDS(project.succeeds({"ls"}), "(task fix)");
        VERIFY_FAILS(project.launchIn("../other", {"stop", "fix"}).finish(), 1,
                     "use its name in `airlock ls`, project-fix");
        VERIFY_HOLDS(project.succeeds({"show", "--task", "fix"}), "Status:   running");
        project.succeeds({"checkpoint", "--task", "fix", "half"});
        QCOMPARE(project.changes({"fix"}), "added src/new sandbox\n");
        VERIFY_HOLDS(project.succeeds({"diff", "--task", "fix", "src"}), "+++ b/src/new");
        VERIFY_FAILS(project.airlock({"start", "--task", "fix"}), 1, "already running");
        VERIFY_FAILS(project.airlock({"rm", "-f", "fix"}), 1, "is running");
        project.succeeds({"stop", "project-fix"});
        VERIFY_FAILS(project.airlock({"attach", "fix"}), 143, "airlock apply fix");

        VERIFY_FAILS(project.airlock({"rm", "fix"}), 1, "has work that has not been applied");
        auto removal = project.launch({"rm", "fix"}, Window{});
        removal.await("Remove the task and lose this work?");
        removal.send("y\n");
        QCOMPARE(removal.finish().code, 0);
        QVERIFY(!exists(project.copyOf("fix").parent_path()));
        VERIFY_FAILS(project.airlock({"exec", "--task", "fix", "true"}), 1, "there is no sandbox named \"fix\"");
        for (const auto* name : {"../x", "a b", "", "a.lock"})
            VERIFY_FAILS(project.airlock({"start", "--task", name}), 2, "cannot name a task");
    }

    void anAgentGetsItsOwnCopyOfItsState() {
        const ReviewProject project;
        QCOMPARE(project.run("echo project >~/.shell/history; ln -s /etc/passwd ~/.shell/link").code, 0);
        const auto inTask = [&](const std::string& script) {
            return project.airlock({"run", "shell", "-q", "--task", "fix", "--", script});
        };
        VERIFY_PRINTS(inTask("echo task >>~/.shell/history; cat ~/.shell/history; readlink ~/.shell/link"),
                      "project\ntask\n/etc/passwd\n");
        VERIFY_PRINTS(project.run("cat ~/.shell/history"), "project\n");
        VERIFY_PRINTS(inTask("cat ~/.shell/history"), "project\ntask\n");
    }

    void aStartThatIsRefusedLeavesNoTask() {
        const ReviewProject project("env.KEY = '${UNSET_ANYWHERE}'\n");
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'disabled'\n");
        QVERIFY(project.runLoudly("true", {"--task", "fix"}).code != 0);
        QVERIFY(!exists(project.copyOf("fix").parent_path()));
        QCOMPARE(project.succeeds({"ls", "--json"}), "[\n]\n");
    }

    void aMountThatHoldsTheProjectCannotWriteIt() {
        const ReviewProject project;
        const auto nested = project.scratch / "outer/inner";
        project.write(nested / "airlock.toml",
                      "mounts.up = {source = '..', target = '/up'}\nmask.keys.paths = ['.env']\n");
        project.write(nested / ".env", "secret\n");
        const std::string script = "touch /up/beside; cat /up/inner/.env 2>/dev/null || true; touch /up/inner/file "
                                   "2>/dev/null && echo wrote || echo refused";
        VERIFY_PRINTS(project.launchIn(nested, {"start", "-q", "--task", "fix", "--", "sh", "-ec", script}).finish(),
                      "refused\n");
        VERIFY_PRINTS(project.launchIn(nested, {"start", "-q", "--", "sh", "-ec", script}).finish(), "wrote\n");
    }
};

QTEST_GUILESS_MAIN(TasksTest)
#include "tasks_test.moc"
