// What the host keeps from the guest's root user, and what still works.
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class ProtectionTest : public QObject {
    Q_OBJECT
    Internet internet;
    std::string debian;
    /// So that Debian is pulled once.
    Scratch cache;

    /// A script that prints those of `attempts` that succeed, through a mount of the share that the guest made itself.
    static std::string trying(const std::vector<std::string>& attempts) {
        std::string script = "mkdir -p /raw; mount -t virtiofs project /raw && cd /raw || exit 1; exec 2>/dev/null;";
        for (const auto& attempt : attempts) script += "if (" + attempt + "); then echo '" + attempt + "'; fi;";
        return script;
    }

private Q_SLOTS:
    void initTestCase() { debian = internet.publishDebian("debian"); }

    void guestRootChangesNothingThatIsProtected() {
        const std::string config = "vm.harden = false\nprotect.paths = ['.github/workflows', "
                                   "'absent/file']\nmask.keys.paths = ['deep/keys']\n";
        Project project(config);
        runTool({"git", "init", "-q", project.path()});
        project.write(".github/workflows/ci.yml", "ci");
        // It has no HEAD, as if an earlier run had removed that.
        project.write(".git/modules/sub/hooks/sample", "");
        project.write(".git/modules/sub/config", "[core]\n\tworktree = ../../../sub\n");
        project.write(".git/modules/libs/deep/HEAD", "");
        project.write("sub/.git", "gitdir: ../.git/modules/sub\n");
        project.write("deep/keys/key", "secret");
        project.boot();
        const auto attempts = trying({"echo x >>airlock.toml",
                                      "rm airlock.toml",
                                      "mv airlock.toml other",
                                      "chmod 777 airlock.toml",
                                      "truncate -s0 airlock.toml",
                                      "echo x >draft && mv draft airlock.toml",
                                      "ln airlock.toml second && echo x >second",
                                      "touch airlock.local.toml",
                                      "touch airlock.local.yaml",
                                      "touch airlock.JSON",
                                      "ln -s draft airlock.local.json",
                                      "mkdir airlock.local.yml",
                                      "touch .git/hooks/pre-commit",
                                      "mv .git/hooks .git/old",
                                      "echo x >>.git/config",
                                      "echo x >.git/commondir",
                                      "mv .git old",
                                      "touch HEAD",
                                      "echo x >sub/.git",
                                      "touch .git/modules/sub/hooks/x",
                                      "mkdir -p .git/modules/libs/hooks && touch .git/modules/libs/hooks/post-checkout",
                                      "ln -s ../../../../draft .git/modules/libs/deep/config",
                                      "echo x >.github/workflows/ci.yml",
                                      "mv .github old",
                                      "mkdir -p absent && touch absent/file",
                                      "mkdir -p staged && touch staged/file && rm -rf absent && mv staged absent",
                                      "cat deep/keys/key",
                                      "mv deep moved",
                                      "rmdir deep/keys",
                                      "touch tool && chmod 4755 tool && test -u tool"});
        VERIFY_PRINTS(project.exec(attempts), "");
        QCOMPARE(project.read("airlock.toml"), config);

        // As an editor on the host saves it.
        fs::rename(project.write("saved", config), project.path() / "airlock.toml");
        VERIFY_PRINTS(project.exec("sleep 2; umount /raw;" + attempts), "");
        QCOMPARE(project.read("airlock.toml"), config);
        VERIFY_PRINTS(project.exec("mkdir -p a/b; echo 1 >a/b/airlock.toml; mv a c; ln c/b/airlock.toml d; ln -s d e; "
                                   "chmod 600 d; cat e; rm -r c d e"),
                      "1\n");
    }

    void protectionCanBeSwitchedOff() {
        const Project project("protect.enabled = false\n");
        VERIFY_PRINTS(project.start("echo '# mine' >airlock.local.toml"), "");
        QCOMPARE(project.read("airlock.local.toml"), "# mine\n");
    }

    void everydayGitWorks() {
        Project project(debian + "[mounts.remote]\nsource = '../remote'\ntarget = '/remote'\n");
        project.environment.variables["XDG_CACHE_HOME"] = cache.path();
        runTool({"git", "init", "-q", "--bare", project.scratch / "remote"});
        runTool({"git", "init", "-q", "-b", "main", project.path()});
        runTool({"git", "-C", project.path(), "remote", "add", "origin", "/remote"});
        project.boot();
        VERIFY_PRINTS(
            project.exec(
                "set -e; git config --global user.name t; git config --global user.email t@mock.test; git add .; git "
                "commit -qm one;"
                "git switch -qc topic; echo 1 >file; git add file; git commit -qm two; git push -q origin topic main; "
                "git fetch -q;"
                "git switch -q main; git merge -q topic; git gc -q; git status -s; git log --format=%s origin/topic"),
            "two\none\n");
        // The guest's own edits reach a watcher.
        VERIFY_PRINTS(project.exec("{ while sleep 0.3; do echo 2 >file; done; } >/dev/null 2>&1 & inotifywait -q -e "
                                   "close_write --format %f .; kill $!"),
                      "file\n");
    }

    void aLinkedWorktreeNamesTheMountToAdd() {
        Project project(debian);
        project.environment.variables["XDG_CACHE_HOME"] = cache.path();
        const auto main = project.scratch / "main";
        runTool({"git", "init", "-q", main});
        runTool({"git", "-C", main, "-c", "user.name=t", "-c", "user.email=t@mock.test", "commit", "-q",
                 "--allow-empty", "-m", "one"});
        remove_all(project.path());
        runTool({"git", "-C", main, "worktree", "add", "-q", project.path()});
        project.write("airlock.toml", debian);
        const auto repository = (main / ".git").string();
        VERIFY_FAILS(project.airlock({"start", "--", "git", "status"}), 128, "source and target set to " + repository);
        project.write("airlock.toml",
                      debian + "[mounts.git]\nsource = '" + repository + "'\ntarget = '" + repository + "'\n");
        VERIFY_PRINTS(project.start("git log --format=%s; ! touch " + repository + "/hooks/pre-commit"), "one\n");
    }

    void theHomeFolderAsAProjectKeepsAirlocksOwnFiles() {
        const Project project("vm.harden = false\n", "home");
        project.scratch.write("home/.airlock/settings.toml", "# private\n");
        const auto outcome = project.airlock(
            {"start", "--", "sh", "-c",
             trying({"cat .airlock/settings.toml", "touch .airlock.toml", "touch .cache/airlock/x", "mv .cache old"})});
        VERIFY_PRINTS(outcome, "");
        VERIFY_HOLDS(outcome.err, "airlock's own settings or cache");
    }

    void withoutUserNamespacesTheHostStillGuards() {
        Project project("vm.harden = false\nmask.keys.paths = ['keys']\n");
        project.write("keys/key", "secret");
        project.wrapper = {"bwrap", "--dev-bind", "/", "/", "--unshare-user", "--disable-userns", "--die-with-parent"};
        VERIFY_PRINTS(project.start(trying({"cat keys/key", "cat .airlock/sandbox/ca.json", "echo x >airlock.toml",
                                            "touch airlock.local.toml"})),
                      "");
    }

    void aNameThatResolvesToTheHostNeedsTrustOnlyInTheProjectsOwnConfig() {
        const Scratch scratch;
        const auto origin = startPython(scratch, "http", nullptr);
        const auto port = std::to_string(origin.port);
        const auto rule = "[network.rules.dev]\nallow = ['public.mock.test:" + port + "']\n";
        Project project(rule);
        project.wrapper = {"bwrap",
                           "--die-with-parent",
                           "--dev-bind",
                           "/",
                           "/",
                           "--ro-bind",
                           project.scratch.write("hosts", "127.0.0.1 public.mock.test\n"),
                           "/etc/hosts"};
        const auto request = "curl -s http://public.mock.test:" + port + "/";
        const auto isBlocked = [&] { return project.start(request).out.contains("which is local to the host"); };
        QVERIFY(isBlocked());
        VERIFY_HOLDS(project.airlock({"trust", "grant"}).err, "Reach public.mock.test:" + port + ", which is local");
        VERIFY_PRINTS(project.start(request + " -o /dev/null -w '%{http_code}'"), "200");
        QCOMPARE(project.airlock({"trust", "revoke"}).code, 0);
        project.scratch.write("home/.airlock.toml", rule);
        project.write("airlock.toml", "");
        VERIFY_PRINTS(project.start(request + " -o /dev/null -w '%{http_code}'"), "200");
    }

    void anInitramfsInTheProjectIsProtectedAndTrustedByItsContent() {
        const Project project("vm.initramfs = 'boot/initramfs'\n");
        project.scratch.write("home/.airlock/settings.toml", "trust = 'required'\n");
        create_directory(project.path() / "boot");
        for (const char* name : {"boot/initramfs", "boot/other"})
            copy(builtInstallation().dataDirectory() / "initramfs.cpio", project.path() / name);
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        VERIFY_PRINTS(project.start("for file in boot/*; do (echo >>$file) 2>/dev/null && echo $file; done"),
                      "boot/other\n");
        rename(project.path() / "boot/other", project.path() / "boot/initramfs");
        VERIFY_FAILS(project.start("true"), 1, "Boot an initramfs of its own");
    }

    void badInputIsRefusedByNameWithNothingChanged() {
        const std::string made = "mounts.made = {source = '~/made', target = '/made', missing = 'create-dir'}\n";
        for (const auto& [config, phrase] :
             {std::pair<std::string, const char*>{"mounts.zone = {source = '~/gone', target = '/gone'}",
                                                  "mounts.zone: "},
              {"mounts.hook = {source = '.git/hooks/post-checkout', target = '/hook', missing = 'create-file'}",
               "may not create it"},
              {"mounts.own = {source = '~/.airlock', target = '/own'}", "never shared"},
              {"mask.bad.paths = ['../up']", "mask.bad.paths"},
              {"daemons.one = {command = ['true'], signal = 'SIGNOPE'}", "daemons.one.signal"},
              {"network.ports.web.guest = [" + std::to_string(internet.api.port) + "]", "network.ports.web"},
              {"vm.kernel = 'none'", "vm.kernel"}}) {
            const Project project(made + config);
            const auto outcome = project.start("true");
            QVERIFY2(outcome.code != 0 && outcome.err.contains(phrase), outcome.report());
            QVERIFY(!exists(project.scratch / "home/made") && !exists(project.path() / ".airlock"));
        }
    }
};

QTEST_GUILESS_MAIN(ProtectionTest)
#include "protection_test.moc"
