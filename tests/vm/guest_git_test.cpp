// Git in the guest does all that it does on the host, and the host sees the result.
#include "tests/support/service.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;

namespace {

/// With bare repositories beside it that are mounted at their own paths: remotes/origin.git, which has the branch
/// `topic`, and remotes/lib.git.
class Clone : public Repository {
public:
    Clone() {
        write("airlock.toml",
              "git.config.'protocol.file.allow' = 'always'\n"
              "mounts.lfs = {source = '/usr/bin/git-lfs', target = '/usr/bin/git-lfs', read_only = true}\n"
              "mounts.remotes = {source = '" +
                  remotes + "', target = '" + remotes + "'}\n");
        onHost("git config --global protocol.file.allow always; git add .; git commit -qm config;"
               "for name in origin lib; do git clone -q --bare . ../remotes/$name.git; done;"
               "git remote add origin " +
               remotes +
               "/origin.git;"
               "git switch -qc topic; echo topic >topic; git add .; git commit -qm topic; git push -q origin topic;"
               "git switch -q main; git branch -qD topic");
    }

    Outcome inGuest(const std::string& script) const { return exec("set -e; REMOTES=" + remotes + ";" + script); }
    std::string refusals() const { return airlock({"logs"}).out; }

    const std::string remotes = scratch / "remotes";
};

} // namespace

class GuestGitTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void branchesAndRemotesWorkAndTheHostSeesTheirTracking() {
        Clone project;
        project.boot({});
        VERIFY_PRINTS(project.inGuest("git switch -q topic; git status -sb"), "## topic...origin/topic\n");
        QCOMPARE(project.onHost("git status -sb"), "## topic...origin/topic\n");
        VERIFY_PRINTS(project.inGuest(
                          "git switch -qc new main; echo 1 >new; git add new; git commit -qm new;"
                          "git push -qu origin new >/dev/null; git branch -m renamed; git pull -q;"
                          "echo 2 >new; git stash -q; git rebase -q topic; git stash pop -q; git reset -q --hard;"
                          "git branch -qD topic; git remote add lib $REMOTES/lib.git; git remote rename lib up;"
                          "git fetch -q up; git config pull.rebase true; git config user.name 'Zoë \"Z\"'; git gc -q"),
                      "");
        QCOMPARE(project.onHost("git status -s; git fsck --no-dangling; git log --format=%s -2;"
                                "git config --local --get-regexp 'branch|remote.up.fetch|pull|user'"),
                 "new\ntopic\nbranch.renamed.remote origin\nbranch.renamed.merge refs/heads/new\n"
                 "remote.up.fetch +refs/heads/*:refs/remotes/up/*\npull.rebase true\nuser.name Zoë \"Z\"\n");
        const auto errors = project.stop().err;
        QVERIFY2(!errors.contains("Warning"), errors.c_str());
    }

    void theGuestMakesMovesAndRemovesRepositories() {
        Clone project;
        project.boot({});
        VERIFY_PRINTS(
            project.inGuest(
                "git clone -q $REMOTES/origin.git a; mv a b; cp -a b c; git -C c switch -q topic;"
                "mkdir d; mv c/.git d/; git init -q --bare --shared e.git; git push -q e.git main;"
                "git worktree add -q wt; git -C wt commit -q --allow-empty -m there;"
                "git submodule -q add $REMOTES/lib.git libs/hooks; git mv libs/hooks lib;"
                "git commit -qm lib; git -C lib commit -q --allow-empty -m inner; git -C b config core.filemode"),
            "true\n");
        QCOMPARE(project.onHost("git -C d status -sb | head -1; git -C wt log -1 --format=%s; git status -s lib;"
                                "git submodule -q update; git status -s lib"),
                 "## topic...origin/topic\nthere\n M lib\n");
        VERIFY_PRINTS(project.inGuest("git worktree remove wt; git rm -qf lib; rm -rf b c d e.git .git/modules; ls"),
                      "airlock.toml\nlibs\n");
        const auto errors = project.stop().err;
        QVERIFY2(!errors.contains("Warning"), errors.c_str());
    }

    void aProjectBecomesARepository() {
        const Project project;
        VERIFY_PRINTS(project.start("git init -q && rm -rf .git && git init -qb main && git remote add origin /x &&"
                                    "mkdir head && touch airlock.toml.tmpl && git config core.symlinks; ls"),
                      "airlock.toml\nairlock.toml.tmpl\nhead\n");
        VERIFY_HOLDS(project.read(".git/config"), "url = /x");
    }

    void largeFilesArePushedInALaterRunAndTheHostGetsNoHook() {
        const Clone project;
        VERIFY_PRINTS(project.start("exec >/dev/null; git lfs install && git lfs track '*.bin' && echo large >a.bin &&"
                                    "git add . && git commit -qm large"),
                      "");
        QCOMPARE(project.onHost("ls .git/hooks | sed /sample/d; git cat-file -p HEAD:a.bin | head -c 7"), "version");
        VERIFY_PRINTS(project.start("git push -q origin main >/dev/null"), "");
        QCOMPARE(project.onHost("cat ../remotes/origin.git/lfs/objects/*/*/*"), "large\n");
    }

    void aSettingThatCouldRunAProgramHoldsOnlyInTheSandbox() {
        const Clone project;
        project.onHost("git config core.editor host-editor; git config core.pager less; echo '# mine' >>.git/config");
        const auto before = project.read(".git/config");
        const auto outcome = project.airlock({"start", "--", "sh", "-ec",
                                              ("git config alias.hi '!echo hi'; git config core.editor guest-editor;"
                                               "git config --unset core.pager")});
        for (const char* key : {"alias.hi", "core.editor", "core.pager"})
            VERIFY_HOLDS(outcome.err, "the change to " + std::string(key) + " applies only in the sandbox");
        QCOMPARE(project.read(".git/config"), before);

        const std::string show = "git hi; git config --get-all core.editor; git config core.pager; true";
        VERIFY_PRINTS(project.start(show), "hi\nguest-editor\n");
        remove_all(project.path() / ".git/airlock-v1");
        runTool({"tar", "-xf", sourceDirectory() / "tests/stored/git-airlock-v1.tar", "-C", project.path() / ".git"});
        VERIFY_PRINTS(project.start(show + "; test -x .git/hooks/pre-push"), "hi\nguest-editor\n");
    }

    void bothSidesChangeTheConfigAtOnceAndNothingIsLost() {
        Clone project;
        project.boot();
        // Git fails when the other side holds the lock, on one machine too.
        const auto loop = [](const std::string& side) {
            return "for n in $(seq 40); do until git config branch." + side + "$n.merge x 2>/dev/null; do :; done;";
        };
        auto guest = project.launch({"exec", "sh", "-c", "echo go;" + loop("guest") + "done"});
        guest.await("go");
        project.onHost(loop("host") + "sleep 0.05; done");
        QCOMPARE(guest.finish().code, 0);
        QCOMPARE(project.onHost("git config --get-regexp '^branch' | wc -l; ls .git | sed -n /lock/p"), "80\n");

        project.write(".git/config.lock", "the host's");
        VERIFY_PRINTS(project.exec("exec 2>/dev/null; ! git config pull.ff only && ! rm .git/config.lock &&"
                                   "! echo x >.git/config.lock && ! mv .git/config.lock .git/config"),
                      "");
        QCOMPARE(project.read(".git/config.lock"), "the host's");
    }

    void aBadConfigIsRefusedByNameAndTheHostsStaysWhole() {
        Clone project;
        const auto before = project.read(".git/config");
        project.boot();
        QCOMPARE(project.exec("echo '[core' >.git/config.lock; mv .git/config.lock .git/config").code, 1);
        QCOMPARE(project.exec("yes '# more' | head -c 1100000 >large; mv large .git/config").code, 1);
        QCOMPARE(project.read(".git/config"), before);
        VERIFY_SOON(project.refusals(), ".git/config  in the sandbox's version, line 1 is not valid");
        VERIFY_SOON(project.refusals(), ".git/config  a git config may not be larger than 1 MB");
    }

    void aHookManagerMayWriteWhatIsThereAlready() {
        Clone project;
        project.onHost(
            "mkdir -p .husky/_; echo check >.husky/pre-commit; git add .; git commit -qm husky;"
            "git config core.hooksPath .husky/_; echo '*' >.husky/_/.gitignore; echo made >.husky/_/husky.sh");
        project.boot({});
        const std::string install = "git config core.hooksPath .husky/_; mkdir -p .husky/_; rm -f .husky/_/husky.sh;"
                                    "echo '*' >.husky/_/.gitignore; echo made >/tmp/h; cp /tmp/h .husky/_/husky.sh;";
        // git writes a file anew if its time differs from the index's.
        project.onHost("touch -d yesterday .husky/pre-commit airlock.toml");
        VERIFY_PRINTS(project.inGuest(install +
                                      "git reset -q --hard; git switch -qc other; git worktree add -q wt; cd wt;" +
                                      install),
                      "");
        QCOMPARE(project.onHost("cat .husky/_/husky.sh wt/.husky/_/husky.sh wt/.husky/pre-commit; git -C wt status -s"),
                 "made\nmade\ncheck\n");
        VERIFY_PRINTS(project.inGuest("git worktree remove wt"), "");
        const auto errors = project.stop().err;
        QVERIFY2(!errors.contains("Warning"), errors.c_str());
    }

    void aCheckoutOfAProtectedFileIsFinishedOnTheHost() {
        Clone project;
        project.onHost(
            "echo old >.mcp.json; echo gone >.envrc; git add .; git commit -qm old; git switch -qc next;"
            "echo new >.mcp.json; mkdir .vscode; echo added >\"it's.code-workspace\"; git rm -q .envrc; git add .;"
            "git commit -qm new; git switch -q main");
        project.boot({});
        VERIFY_PRINTS(project.inGuest(
                          "git switch -q next; git switch -q main; git switch -q next; git status -sb; cat .mcp.json"),
                      "## next\nnew\n");
        QCOMPARE(project.onHost("cat .mcp.json .envrc"), "old\ngone\n");
        std::istringstream notices(project.stop().err);
        for (std::string line; std::getline(notices, line);) {
            if (const auto at = line.find("run: "); at != line.npos) project.onHost(line.substr(at + 5));
        }
        QCOMPARE(project.onHost("git status -sb; cat .mcp.json it*"), "## next\nnew\nadded\n");
    }

    void aWorktreeOutsideTheProjectGetsANoticeAndTheHostsAreKept() {
        const Clone project;
        project.onHost("git worktree add -q ../hosts");
        VERIFY_FAILS(
            project.airlock({"start", "--", "sh", "-ec",
                             "git worktree add -q ../other; git worktree remove ../other; git worktree prune"}),
            0, "other is outside the project, so its files exist only on the sandbox's disk");
        QCOMPARE(project.onHost("git -C ../hosts status -sb; ls .git/worktrees"), "## hosts\nhosts\n");
    }

    void aLinkedWorktreeGetsItsRepositoryWithTrust() {
        const Clone project;
        project.onHost(
            "echo secret >.env; echo \"mask.m.paths = ['.env']\" >>airlock.toml; git add .; git commit -qm env;"
            "git config core.hooksPath hooks; git worktree add -q ../linked");
        const auto inLinked = [&](const std::string& script, std::optional<Window> window = {}) {
            return project.launchIn("../linked", {"start", "--", "sh", "-ec", script}, window);
        };
        VERIFY_FAILS(inLinked("git status").finish(), 128, "run `airlock trust grant`");
        auto asked = inLinked("true", Window{24, 200});
        asked.await("Read and write the git repository " + (project.path() / ".git").string());
        asked.send("y\n");
        asked.await("Read /usr/bin/git-lfs");
        asked.send("y\n");
        QCOMPARE(asked.finish().code, 0);

        VERIFY_PRINTS(
            inLinked("echo 1 >file; git add -A; git commit -qam linked; git push -qu origin linked >/dev/null;"
                     "git submodule -q add " +
                     project.remotes +
                     "/lib.git lib; git worktree prune; exec 2>/dev/null;"
                     "common=$(git rev-parse --git-common-dir); mkdir hooks; ! cat $common/../.env;"
                     "for file in $common/hooks/x hooks/x $(git -C lib rev-parse --git-dir)/hooks/x .git; do"
                     "  if (echo x >$file); then echo $file; fi; done")
                .finish(),
            "");
        QCOMPARE(project.onHost("cd ../linked; git status -sb; git show --format= --name-only"),
                 "## linked...origin/linked\nA  .gitmodules\nA  lib\nfile\n");
    }
};

QTEST_GUILESS_MAIN(GuestGitTest)
#include "guest_git_test.moc"
