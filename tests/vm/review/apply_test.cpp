// `airlock apply`: a task's work comes back as a branch, and nothing else does.
#include "tests/vm/review/review_project.h"

#include <QTest>

using namespace airlock::test;

class ApplyTest : public QObject {
    Q_OBJECT

    /// For what only a hostile guest's kernel could do.
    static void inCopy(const ReviewProject& project, const std::string& script) {
        project.onHost("cd " + project.copyOf("fix").string() + "; " + script);
    }

private Q_SLOTS:
    void workComesBackCommittedOrNotAndTheBranchOnlyMovesForward() {
        const ReviewProject project;
        project.inTask("fix", "true");
        VERIFY_HOLDS(project.succeeds({"apply", "fix"}), "no new work");
        project.inTask("fix", "echo x >a.txt; rm src/main.c; mkdir build; echo x >build/out; git config alias.x "
                              "'!evil'; git remote add evil https://evil.test/x");
        const auto files = project.fingerprint(false);
        const auto settings = "cat .git/config .git/HEAD; ls .git/hooks; git ls-files -s";
        const auto before = project.onHost(settings);
        VERIFY_HOLDS(project.succeeds({"apply", "fix"}), "The branch airlock/fix has the task's work: 2 files changed");
        QCOMPARE(project.onHost("git log --format='%s, %an' --name-status main..airlock/fix"),
                 "Uncommitted work of the task fix, Host User\n\nM\ta.txt\nD\tsrc/main.c\n"
                 "Uncommitted work from before the task fix, Host User\n\nM\tb.txt\nA\tnotes.txt\nA\tstaged.txt\n");
        QCOMPARE(project.fingerprint(false), files);
        QCOMPARE(project.onHost(settings), before);

        const auto first = project.onHost("git rev-parse airlock/fix");
        project.inTask("fix", "git checkout -qb side; git commit -q --allow-empty -m aside; git checkout -q main; git "
                              "reset -q HEAD; git commit -qm agent a.txt; echo y >late");
        VERIFY_HOLDS(project.succeeds({"apply", "fix"}), "Its other branches are airlock/fix.side");
        QCOMPARE(project.onHost("git fsck --strict --no-dangling; git merge-base airlock/fix " + first), first);
        VERIFY_HOLDS(project.onHost("git log --format=%s airlock/fix"), "agent\n");
        QCOMPARE(project.onHost("git show airlock/fix:late; git log -1 --format=%s airlock/fix.side"), "y\naside\n");

        inCopy(project, "echo z >late");
        project.onHost("git worktree add -q ../look airlock/fix");
        VERIFY_FAILS(project.airlock({"apply", "fix"}), 1, "is checked out");
        project.onHost("git -C ../look commit -q --allow-empty -m mine; git worktree remove ../look");
        VERIFY_FAILS(project.airlock({"apply", "fix"}), 1, "has commits that the task lacks");
        VERIFY_FAILS(project.airlock({"apply", "fix", "--branch", "a..b"}), 1, "not a valid name");
        project.succeeds({"apply", "fix", "--branch", "again"});
        QCOMPARE(project.onHost("git show again:late; git log -1 --format=%s airlock/fix"), "z\nmine\n");
        VERIFY_FAILS(project.airlock({"rm", "fix"}), 0, "Sandbox removed");
    }

    void protectedPathsAreFlaggedAndTheBranchHoldsWhatWasReviewed() {
        const ReviewProject project("protect.paths = ['deploy']\n");
        project.inTask(
            "fix",
            "git update-index --cacheinfo 100644,$(echo hidden | git hash-object -w --stdin),a.txt; git commit -qm sly;"
            "git update-index --assume-unchanged a.txt; git stash -q -- b.txt");
        inCopy(project, "mkdir deploy .vscode; echo x >deploy/key; echo x >.vscode/tasks.json; echo '# x' "
                        ">>airlock.toml; echo all: >Makefile");
        const auto said = project.succeeds({"apply", "fix"});
        for (const auto* line : {"airlock.toml: protected path", "deploy/key: protected path",
                                 ".vscode/tasks.json: protected path", "Makefile: build file", "refs/stash: a stash"})
            VERIFY_HOLDS(said, line);
        QCOMPARE(project.onHost("git show airlock/fix~:a.txt; git show airlock/fix:a.txt | wc -l"), "hidden\n5\n");
        VERIFY_FAILS(project.airlock({"rm", "fix"}), 1, "refs/stash");
    }

    void hostileOrDamagedCommitsStayOutAndTheFilesStillCome() {
        const ReviewProject project;
        project.inTask("fix", "echo x >new");
        const std::string dotGit =
            "inner=$(printf '100644 blob %s\\tconfig\\n' $(echo x | git hash-object -w --stdin) | git mktree);"
            "git update-ref HEAD $(git commit-tree -m evil $(printf '040000 tree %s\\t.GiT\\n' $inner | git mktree))";
        const std::string corrupt = "git add -A; git commit -qm x; file=.git/objects/$(git rev-parse HEAD^{tree} | sed "
                                    "'s|..|&/|'); rm -f $file; echo junk >$file";
        int round = 0;
        for (const auto& script : {dotGit, corrupt, std::string("rm -rf .git")}) {
            const auto branch = "try" + std::to_string(++round);
            inCopy(project, "echo " + branch + " >new; " + script);
            const auto said = project.succeeds({"apply", "fix", "--branch", branch});
            QCOMPARE(said.contains("the task's commits"), round < 3);
            QCOMPARE(project.onHost("git fsck --strict --no-dangling 2>&1; git show " + branch + ":new"),
                     branch + "\n");
        }
    }

    void aLinkedWorktreeAndASubmoduleWork() {
        const ReviewProject project;
        project.onHost(
            "git init -q ../library; (cd ../library; mkdir build; echo x >build/kept; git add -A; git commit -qm x);"
            "git -c protocol.file.allow=always submodule -q add ../library library; git commit -qam library; git "
            "worktree add -q ../linked; git -C ../linked -c protocol.file.allow=always submodule -q update --init");
        VERIFY_PRINTS(
            project.runLoudly("git status --short; git -C library status --short; echo x >library/new; echo x >new",
                              {"-q", "--task", "sub"}),
            "?? notes.txt\n");
        VERIFY_HOLDS(project.succeeds({"apply", "sub"}), "library: it is a repository of its own, and has changes");
        QCOMPARE(project.onHost("git diff --name-only main airlock/sub"), "new\nnotes.txt\n");

        const auto inLinked = [&](std::vector<std::string> arguments) {
            return project.launchIn("../linked", std::move(arguments)).finish();
        };
        const std::string script = "git status --short; git -C library status --short; git branch --show-current; echo "
                                   "x >a.txt; git commit -qam agent";
        const std::vector<std::string> start{"start", "-q", "--task", "fix", "--", "sh", "-ec", script};
        VERIFY_FAILS(inLinked(start), 1, "airlock trust grant");
        QCOMPARE(inLinked({"trust", "grant"}).code, 0);
        VERIFY_PRINTS(inLinked(start), "linked\n");
        QCOMPARE(inLinked({"apply", "fix"}).code, 0);
        QCOMPARE(project.onHost("git log --format=%s linked..airlock/fix"), "agent\n");
    }

    void aProjectBelowARepositoryOrInNoneWorks() {
        const ReviewProject project;
        project.onHost("touch src/airlock.toml src/.env; git add src; git commit -qm config; touch src/untracked "
                       "src/built; echo /src/built >>.gitignore");
        VERIFY_PRINTS(
            project.launchIn("src", {"start", "-q", "--task", "inner", "--", "sh", "-c", "ls -A; echo x >new"})
                .finish(),
            "airlock.toml\nmain.c\nuntracked\n");
        project.succeeds({"apply", "src-inner"});
        QCOMPARE(project.onHost("git diff --name-status main airlock/inner"), "A\tsrc/new\nA\tsrc/untracked\n");

        project.onHost("rm -rf .git");
        project.inTask("plain", "echo x >a.txt");
        VERIFY_FAILS(project.airlock({"apply", "plain"}), 1, "Run `git init` there");
        project.onHost("git init -q; git add -A; git commit -qm first");
        project.succeeds({"apply", "plain"});
        QCOMPARE(project.onHost("git diff --name-status HEAD airlock/plain"), "M\ta.txt\n");
    }

    void aSparseCheckoutOrASplitIndexLosesNoFile() {
        const ReviewProject project;
        project.onHost("mkdir build far; echo x >build/tracked; echo x >far/file; git add -f build far; git commit "
                       "-qam more; rm notes.txt");
        int round = 0;
        for (const auto* setUp :
             {"git update-index --split-index", "git update-index --no-split-index; git sparse-checkout set src",
              "git sparse-checkout set --sparse-index src"}) {
            const auto task = "task" + std::to_string(++round);
            project.onHost(setUp);
            project.inTask(task, "echo x >src/new; rm a.txt");
            project.succeeds({"apply", task});
            QCOMPARE(project.onHost("git diff --name-status main airlock/" + task), "D\ta.txt\nA\tsrc/new\n");
        }
    }

    void theRepositorysOwnExcludesFileAndAttributesCount() {
        const ReviewProject project;
        project.onHost("echo private >../ignore; git config core.excludesFile ':(optional)../ignore'; touch private;"
                       "mkdir -p .git/info; echo '*.secret filter=crypt' >.git/info/attributes");
        project.inTask("fix", "echo x >new; echo plain >key.secret");
        QVERIFY(!exists(project.copyOf("fix") / "private"));
        VERIFY_HOLDS(project.succeeds({"apply", "fix"}), "key.secret: only git can run its filter, crypt");
        QCOMPARE(project.onHost("git ls-tree --name-only airlock/fix new private key.secret"), "new\n");
    }

    void attributesFromAboveTheProjectCount() {
        const ReviewProject project;
        project.onHost(
            "printf '*.secret filter=crypt\\nsrc/keys/** filter=crypt\\n' >.gitattributes; mkdir src/keys;"
            "echo 'open.secret -filter' >src/.gitattributes; touch src/airlock.toml; git add -A; git commit -qm rules");
        VERIFY_PRINTS(project
                          .launchIn("src", {"start", "-q", "--task", "inner", "--", "sh", "-c",
                                            "mkdir -p keys; echo plain | tee a.secret open.secret keys/one"})
                          .finish(),
                      "plain\n");
        VERIFY_HOLDS(project.succeeds({"apply", "src-inner"}), "a.secret: only git can run its filter, crypt");
        QCOMPARE(project.onHost("git diff --name-only main airlock/inner"), "src/open.secret\n");
    }

    void autocrlfConvertsAllButTheFilesThatAreStoredWithCrlf() {
        const ReviewProject project;
        project.onHost("printf 'a\\r\\n' >dos; git add dos; git config --global core.autocrlf true;"
                       "printf 'a\\r\\n' >unix; git add unix; git commit -qm endings");
        project.inTask("fix", "for file in dos unix new committed; do printf 'b\\r\\n' >>$file; done;"
                              "git add committed; git commit -qm task");
        project.succeeds({"apply", "fix"});
        QCOMPARE(project.onHost("for file in dos unix new committed; do git show airlock/fix:$file; done"),
                 "a\r\nb\r\na\nb\nb\nb\n");
    }

    void lineEndingsAndLfsFilesComeAsGitWouldStoreThem() {
        const ReviewProject project;
        project.onHost(
            "git lfs install --local >/dev/null; git lfs track '*.bin' >/dev/null; echo '*.bat text "
            "eol=crlf' >>.gitattributes;"
            "echo '*.secret filter=crypt' >>.gitattributes; echo old >old.bin; git add -A; git commit -qm attributes");
        project.inTask("fix", "printf 'a\\r\\n' >run.bat; touch old.bin");
        inCopy(project, "echo new >new.bin; echo plain >key.secret");
        VERIFY_HOLDS(project.succeeds({"apply", "fix"}), "key.secret: only git can run its filter, crypt");
        VERIFY_HOLDS(project.onHost("git show airlock/fix:new.bin"), "oid sha256:");
        QCOMPARE(project.onHost("git diff --name-only main airlock/fix; git show airlock/fix:run.bat; git merge -q "
                                "airlock/fix; cat new.bin; git status --short"),
                 "new.bin\nrun.bat\na\nnew\n");
    }
};

QTEST_GUILESS_MAIN(ApplyTest)
#include "apply_test.moc"
