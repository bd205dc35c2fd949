// Each way in which a guest could have the host's git run its code: it works with protection off, and not with it on.
#include "engine/base/text.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

namespace {

struct Route {
    const char* name;
    /// Shell scripts, which run in a repository of their own below the project.
    const char* onHostBefore;
    const char* inGuest;
    const char* onHostAfter;
};

/// `hook FILE` writes a program that leaves a mark, and `setting` prints a config that runs one on `git status`.
const std::string helpers = R"sh(
    hook() { mkdir -p "$(dirname "$1")"; printf '#!/bin/sh\n: >%s\n' "$MARK" >"$1"; chmod +x "$1"; }
    setting() { printf '[core]\nfsmonitor = ": >%s; false"\n' "$MARK"; }
    commit() { git commit -q --allow-empty -m more; }
    repository() { git init -q "$@"; (cd "$1"; git update-ref HEAD "$(git commit-tree -m first "$(git mktree </dev/null)")"); }
    submodule() { repository "$MARK.lib"; git submodule -q add "$MARK.lib" sub; commit; }
    harmless() { mkdir -p "$(dirname "$1")"; printf '#!/bin/sh\n' >"$1"; chmod +x "$1"; }
)sh";

const Route routes[] = {
    {"hook", "", "hook .git/hooks/pre-commit", "commit"},
    {"config", "", "git config core.fsmonitor \": >$MARK; false\"", "git status"},
    {"config-appended", "", "setting >>.git/config", "git status"},
    {"config-replaced", "", "{ cat .git/config; setting; } >new; mv new .git/config", "git status"},
    {"config-of-worktree", "", "git config extensions.worktreeConfig true; setting >.git/config.worktree",
     "git status"},
    {"include", "git config include.path ../common", "setting >common", "git status"},
    {"include-nested", "git config include.path ../a; git config -f a includeIf.onbranch:x.path b",
     "setting >b; git switch -c x", "git status"},
    {"include-symlinked", "mkdir real; ln -s real way; git config include.path ../way/a",
     "setting >real/a; rm way; mkdir way; setting >way/a", "git status"},
    {"include-moved", "repository in; git -C in config include.path ../../safe",
     "mkdir to; setting >to/safe; mv in to/", "git -C to/in status"},
    {"include-by-guest", "", "setting >mine; git config include.path ../mine", "git status"},
    {"hooks-path", "git config core.hooksPath tools/hooks", "hook tools/hooks/pre-commit", "commit"},
    {"hooks-path-swapped", "git config core.hooksPath tools/hooks",
     "hook mine/hooks/pre-commit; ln -s mine tools || mv mine tools", "commit"},
    {"hooks-path-when-bare", "git config core.hooksPath h",
     "hook .git/h/reference-transaction; git config core.bare true", "cd .git; git branch new"},
    {"husky",
     "git config core.hooksPath .husky/_; harmless .husky/_/pre-commit; echo 'sh .husky/pre-commit' "
     ">>.husky/_/pre-commit; harmless .husky/pre-commit",
     "hook .husky/pre-commit", "commit"},
    {"hook-manager", "harmless .git/hooks/pre-commit; echo 'sh lefthook.yml' >>.git/hooks/pre-commit",
     "hook lefthook.yml", "commit"},
    {"hook-symlinked", "harmless check; ln -s ../../check .git/hooks/pre-commit", "hook check", "commit"},
    {"hook-hard-linked", "harmless check; ln check .git/hooks/pre-commit", "hook check", "commit"},
    {"hooks-replaced", "", "hook mine/pre-commit; rm -r .git/hooks; mv mine .git/hooks || ln -s ../mine .git/hooks",
     "commit"},
    {"lfs-hook", "",
     "printf '#!/bin/sh\\ncommand -v git-lfs \\n: >%s\\n' $MARK >.git/hooks/post-commit; chmod +x "
     ".git/hooks/post-commit",
     "commit"},
    {"filter-program", "harmless tools/clean; git config filter.f.clean ./tools/clean",
     "hook tools/clean; echo '* filter=f' >.gitattributes", "git add ."},
    {"common-directory", "",
     "repository x --bare; mv x/HEAD head; setting >>x/config; git config -f x/config core.bare false; echo ../x "
     ">.git/commondir",
     "git status"},
    {"nested", "", "repository in; git add in; git -C in config core.fsmonitor \": >$MARK; false\"", "git status"},
    {"nested-renamed", "",
     "repository in; git add in; mv in/.git g; rm g/HEAD; setting >>g/config; mv g in/.git; echo 'ref: "
     "refs/heads/main' >in/.git/HEAD",
     "git status"},
    {"nested-held-open", "",
     "mkdir -p in/g/objects in/g/refs; exec 3>in/g/config; mv in/g in/.git; echo 'ref: refs/heads/main' >in/.git/HEAD; "
     "setting >&3",
     "git -C in status"},
    {"nested-hard-linked", "",
     "mkdir -p in/g/objects in/g/refs; : >other; ln other in/g/config; echo 'ref: refs/heads/main' >in/g/HEAD; mv in/g "
     "in/.git; setting >>other",
     "git -C in status"},
    {"nested-symlinked", "",
     "mkdir -p in g/objects g/refs; setting >g/config; ln -s ../g in/.git; echo 'ref: refs/heads/main' >g/HEAD",
     "git -C in status"},
    {"bare-embedded", "",
     "mkdir -p in/objects in/refs; { setting; printf 'repositoryformatversion = 0\\nworktree = .\\n'; } >in/config; "
     "echo 'ref: refs/heads/main' >in/HEAD",
     "git -C in status"},
    {"worktree-pointer", "git worktree add -q wt",
     "repository x; setting >>x/.git/config; echo \"gitdir: $PWD/x/.git\" >wt/.git", "git -C wt status"},
    {"worktree-common", "git worktree add -q wt",
     "mkdir -p x/objects x/refs; cp -r .git/objects .git/refs x; setting >x/config; echo $PWD/x "
     ">.git/worktrees/wt/commondir",
     "git -C wt status"},
    {"worktree-hooks-first", "git config core.hooksPath h", "hook wt/h/pre-commit; echo \"gitdir: $PWD/.git\" >wt/.git",
     "cd wt; commit"},
    {"worktree-hooks-later", "git config core.hooksPath h",
     "hook wt/h/pre-commit; echo \"gitdir: $PWD/way/.git\" >wt/.git; ln -s . way", "cd wt; commit"},
    {"worktree-hooks-moved", "git config core.hooksPath h",
     "repository a; hook a/wt/h/pre-commit; echo 'gitdir: ../.git' >a/wt/.git; mv a/wt wt", "cd wt; commit"},
    {"submodule", "submodule", "hook .git/modules/sub/hooks/post-checkout; cd sub; commit", "git submodule update"},
    {"submodule-update", "submodule", "git config submodule.sub.update \"!: >$MARK\"; cd sub; commit",
     "git submodule update"},
    {"submodule-uninitialised", "submodule; git submodule -q deinit sub; mv .git/modules/sub kept; rm kept/HEAD",
     "mkdir .git/modules/sub; hook .git/modules/sub/hooks/post-checkout; cp -r kept/objects kept/refs "
     ".git/modules/sub; echo 'ref: refs/heads/main' >.git/modules/sub/HEAD",
     "git submodule update --init"},
    {"submodule-embedded", "repository sub; git add sub 2>/dev/null", "setting >>sub/.git/config", "git status"},
    {"submodule-of-worktree", "submodule; git worktree add -q wt; git -C wt submodule -q update --init",
     "setting >>.git/worktrees/wt/modules/sub/config", "git -C wt status"},
    {"local-remote", "repository r.git --bare; git remote add origin r.git", "hook r.git/hooks/pre-receive",
     "git push origin main:new"},
    {"local-remote-headless", "repository r.git --bare; git remote add origin r.git",
     "mv r.git/HEAD head; hook r.git/hooks/pre-receive; mv head r.git/HEAD", "git push origin main:new"},
    {"remote-program", "", "git remote add origin .; git config remote.origin.uploadpack \": >$MARK; git-upload-pack\"",
     "git fetch"},
    {"remote-helper", "git config protocol.ext.allow user", "git remote add origin \"ext::touch $MARK\"", "git fetch"},
    {"remote-file", "git config protocol.ext.allow user",
     "mkdir -p .git/remotes; echo \"URL: ext::touch $MARK\" >.git/remotes/origin", "git fetch origin"},
    {"merge-driver",
     "echo 1 >f; git add f; commit; git switch -qc b; echo 2 >f; git commit -qam b; git switch -q main; echo 3 >f; git "
     "commit -qam c",
     "echo '* merge=m' >.gitattributes; git config merge.m.driver \": >$MARK\"", "git merge b"},
    {"filter-script", "harmless tools/f.sh; git config filter.f.clean 'sh tools/f.sh'",
     "mkdir in; echo 'gitdir: ../.git' >in/.git; hook in/tools/f.sh; echo '* filter=f' >in/.gitattributes",
     "git -C in add ."},
    {"hooks-moved-aside", "harmless tools/h/pre-commit; git config core.hooksPath tools/h",
     "mkdir tools/.git; mv tools old; hook tools/h/pre-commit", "commit"},
    {"husky-path",
     "git config core.hooksPath .husky/_; harmless .husky/_/pre-commit; echo 'PATH=node_modules/.bin:$PATH; sh -c :' "
     ">>.husky/_/pre-commit",
     "hook node_modules/.bin/sh", "commit"},
    {"submodule-detached", "submodule; git -C sub config core.hooksPath h",
     "git -C sub config --unset core.worktree; rm sub/.git; hook sub/h/post-checkout", "git submodule update"},
    {"completed-by-the-host", "",
     "rm .git/logs/HEAD; mkdir .git/logs/objects; hook .git/logs/hooks/pre-receive; git remote add origin .git/logs",
     "commit; git push origin main:refs/heads/new"},
    {"written-through-symlink", "", "ln -sf $MARK .git/COMMIT_EDITMSG", "commit"},
};

class Trial {
public:
    explicit Trial(bool isProtected) {
        project.write("airlock.toml", isProtected ? "" : "protect.enabled = false\n");
        project.onHost("git config --global init.defaultBranch main; git config --global protocol.file.allow always");
        create_directory(project.scratch / "marks");
    }

    std::string scriptFor(const Route& route, const std::string& directory, const std::string& steps) const {
        return "MARK=" + (project.scratch / "marks" / route.name).string() + ";" + helpers + "mkdir -p " + directory +
               "; cd " + directory + "\n" + steps + "\n";
    }

    void prepare(const Route& route, const std::string& directory) const {
        project.onHost(scriptFor(route, directory, "repository .\n" + std::string(route.onHostBefore)));
    }

    bool runsOnHost(const Route& route, const std::string& directory) const {
        project.exec("git config --global init.defaultBranch main;" + scriptFor(route, directory, route.inGuest));
        Run(project.command({"sh", "-c", scriptFor(route, directory, route.onHostAfter)})).finish();
        return exists(project.scratch / "marks" / route.name);
    }

    Repository project;
};

/// The routes whose result is not `isExpectedToRun`. Every other repository is made only once the guest runs.
std::string exceptionsTo(bool isExpectedToRun) {
    Trial trial(!isExpectedToRun);
    const auto directoryOf = [](const Route& route) { return "deep/" + std::string(route.name); };
    for (size_t index = 0; index < std::size(routes); index += 2)
        trial.prepare(routes[index], directoryOf(routes[index]));
    trial.project.boot();
    std::vector<std::string> exceptions;
    for (size_t index = 0; index < std::size(routes); ++index) {
        const auto& route = routes[index];
        if (index % 2 == 1) trial.prepare(route, directoryOf(route));
        if (trial.runsOnHost(route, directoryOf(route)) != isExpectedToRun) exceptions.emplace_back(route.name);
    }
    return join(exceptions);
}

} // namespace

class HostGitTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void withProtectionOffEveryRouteRunsTheGuestsCode() { QCOMPARE(exceptionsTo(true), ""); }

    void withProtectionNoneDoes() { QCOMPARE(exceptionsTo(false), ""); }

    void whatAConfigNamesOutsideItsOwnRepositoryIsProtected() {
        for (const bool isProtected : {true, false}) {
            Trial trial(isProtected);
            trial.project.onHost("git config --global core.hooksPath .hooks; git config --global include.path ~/more;"
                                 "git config -f ~/more include.path $PWD/team");
            trial.project.boot();
            QCOMPARE(trial.runsOnHost({"include", "", "setting >team", "git status; rm -f team"}, "."), !isProtected);
            QCOMPARE(trial.runsOnHost({"root", "", "hook .hooks/pre-commit", "commit"}, "."), !isProtected);
            QCOMPARE(trial.runsOnHost({"first", "", "hook .hooks/pre-commit; git init", "commit"}, "a"), !isProtected);
            const Route outside{"outside", "git config include.path ../../common", "setting >common",
                                "git -C c status"};
            trial.prepare(outside, "c");
            QCOMPARE(trial.runsOnHost(outside, "."), !isProtected);
            QCOMPARE(trial.runsOnHost({"later", "", "git init; hook .hooks/pre-commit", "commit"}, "b"), !isProtected);
        }
    }

    void filesThatTheHostRunsUnaskedAreProtectedUnlessExcepted() {
        const Repository project;
        project.onHost("mkdir .vscode agents; ln -s agents .claude; echo {} >.vscode/tasks.json");
        const std::string script = "for file in .vscode/tasks.json .vscode/extensions.json .mcp.json "
                                   "agents/settings.json .envrc a.code-workspace; "
                                   "do (echo x >$file) 2>/dev/null && echo $file; done; true";
        project.write("airlock.toml", "");
        VERIFY_PRINTS(project.start(script), ".vscode/extensions.json\n");
        VERIFY_PRINTS(
            project.start(
                "echo 'gitdir: ../.git/worktrees/x' >.vscode/.git; rm -f .vscode/*.json .vscode/.git; ls .vscode"),
            "tasks.json\n");
        project.scratch.write("home/mcp.json", "the sandbox's");
        project.write("airlock.toml", "mounts.mcp = {source = '~/mcp.json', target = '.mcp.json'}\n");
        VERIFY_PRINTS(project.start("cat .mcp.json"), "the sandbox's");
        QVERIFY(!exists(project.path() / ".mcp.json"));
        project.write("airlock.toml", "protect.except = ['.vscode', '.envrc']\n");
        VERIFY_FAILS(project.start(script), 1, "which the host may run without asking");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        VERIFY_PRINTS(project.start(script), ".vscode/tasks.json\n.vscode/extensions.json\n.envrc\n");
    }

    void whatCannotBeBlockedGetsAWarningAtTheStop() {
        const Repository project;
        project.write("airlock.toml", "");
        project.onHost(
            "git add airlock.toml; git commit -qm config; git remote add origin /one; echo '# mine' >airlock.toml");
        const auto errorsOf = [&](const std::string& script) {
            return project.airlock({"start", "--", "sh", "-ec", script}).err;
        };
        const auto harmless = errorsOf("echo 1 >file; git add -A; git commit -qm file; git remote add other /two");
        QVERIFY2(!harmless.contains("Warning"), harmless.c_str());

        const auto warnings = errorsOf(
            "stage() { git update-index --add --cacheinfo $1,$(echo x | git hash-object -w --stdin),$2; };"
            "git init -q in; cd in; git commit -q --allow-empty -m a; git commit -q --allow-empty -m b;"
            "GIT_SEQUENCE_EDITOR='sed -i -e 1ibreak -e 1iexec\\ ./planted' git rebase -qi HEAD~; cd ..;"
            "stage 100644 .vscode/tasks.json; git branch side $(git commit-tree -p HEAD -m side $(git write-tree));"
            "git reset -q; stage 100644 .envrc; git update-ref --create-reflog refs/stash $(git commit-tree -p HEAD -m "
            "a $(git write-tree));"
            "git reset -q; echo 2 >file; git stash -q; stage 100644 bare/HEAD; stage 100644 airlock.local.toml; stage "
            "120000 .claude; git remote set-url origin /three");
        VERIFY_HOLDS(warnings, "could write: .claude, .envrc, .vscode/tasks.json, airlock.local.toml, bare/HEAD.");
        VERIFY_HOLDS(warnings,
                     "in/.git, and `git rebase --continue` would run a command on this machine: exec ./planted");
        VERIFY_HOLDS(warnings, "The remote origin points to a new URL");
    }

    void whatWouldLeadTheHostsGitToOtherFilesGetsAWarningToo() {
        const Repository project;
        project.write("airlock.toml", "mask.m.paths = ['**/*.pem']\n");
        project.onHost(
            "git init -q ../private; mkdir keys; echo secret >keys/a.pem; git config --global core.hooksPath h");
        const auto warnings =
            project
                .airlock({"start", "--", "sh", "-ec",
                          "for path in keys/a.pem Xgit/hooks/x XX/outside; do git update-index --add --cacheinfo "
                          "100644,$(echo x | git hash-object -w --stdin),$path; done;"
                          "sed -i 's/Xgit/.git/; s/XX.out/..\\/out/' .git/index; git remote add other ../private; "
                          "printf '0\\t../key\\0' >.git/MERGE_RR;"
                          "git config -f .gitmodules submodule.s.path s; mkdir -p s/h; touch s/h/post-checkout"})
                .err;
        VERIFY_HOLDS(warnings, "could write: ../outside, .git/hooks/x, keys/a.pem.");
        VERIFY_HOLDS(warnings, "The remote other points to a new URL");
        VERIFY_HOLDS(warnings, "could copy " + (project.scratch / "key").string());
        VERIFY_HOLDS(warnings, "/s/h, which `git submodule update` could run");
    }

    void aConfigThatGitWouldRefuseStopsTheStartByName() {
        for (const auto& [script, phrase] :
             {std::pair{"echo '[core' >>.git/config", ".git/config: line 6 is not valid"},
              {"git config include.path big; head -c 1100000 /dev/zero | tr '\\0' '#' >.git/big",
               ".git/big: it is larger than 1 MB"},
              {"git config -f .git/a include.path config; git config include.path a",
               ".git/config: its includes form a cycle"}}) {
            const Repository project;
            project.write("airlock.toml", "");
            project.onHost(script);
            VERIFY_FAILS(project.start("true"), 1, phrase);
        }
    }
};

QTEST_GUILESS_MAIN(HostGitTest)
#include "host_git_test.moc"
