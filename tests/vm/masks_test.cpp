// Masks on files and patterns, and the reports of what the host refuses.
#include "tests/support/lacking_host.h"
#include "tests/support/service.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;

namespace {

const std::string masks = "mask.m.paths = ['.env*', '**/*.pem', 'secrets', 'app/[id]', 'config/*.key', 'token']\n";

void addSecrets(const Repository& project) {
    project.onHost("mkdir -p secrets/deep 'app/[id]' config a/b; echo public >a/b/public;"
                   "for file in .env a/b/c.pem secrets/deep/key 'app/[id]/page' config/x.key real; do echo secret "
                   ">\"$file\"; done;"
                   "ln -s real .env.link; ln -s .env symlink; ln .env hard; echo secret >token");
}

} // namespace

class MasksTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void noWayLeadsToAMaskedFile() {
        const std::vector<std::string> ways{"cat .env",
                                            "cat token",
                                            "cat a/b/c.pem",
                                            "cat secrets/deep/key",
                                            "cat app/*/page",
                                            "cat real",
                                            "cat symlink",
                                            "cat hard",
                                            "cat later/new.pem",
                                            "cat .env.saved",
                                            "cat /again/b/c.pem",
                                            "ln .env one && cat one",
                                            "ln hard two && cat two",
                                            "mv config moved && cat moved/x.key",
                                            "mv .env three && cat three",
                                            "mv secrets/deep four && cat four/key",
                                            "mv a five && cat five/b/c.pem"};
        for (const bool isMasked : {true, false}) {
            Repository project;
            addSecrets(project);
            project.write("airlock.toml",
                          "mounts.again = {source = 'a', target = '/again'}\n" + (isMasked ? masks : ""));
            project.onHost("echo secret >draft");
            project.boot();
            VERIFY_PRINTS(project.exec("test -e draft"), "");
            project.onHost("mkdir later; echo secret >later/new.pem; mv draft .env.saved");
            for (const auto& way : ways) QVERIFY2(project.exec(way).out == (isMasked ? "" : "secret\n"), way.c_str());
            if (!isMasked) continue;
            VERIFY_PRINTS(project.exec("find . -name .git -prune -o -type f -print | sort"),
                          "./airlock.toml\n./five/b/public\n./hard\n");
            QCOMPARE(project.exec("echo x >.env.new || echo x >.env || rm token || mv hard .env").code, 1);
            QCOMPARE(project.onHost("cat .env token five/b/c.pem"), "secret\nsecret\nsecret\n");
        }
    }

    void gitKeepsMaskedFilesInEveryKindOfIndex() {
        for (const std::string format : {"sha1; git config index.version 2", "sha256; git config index.version 4"}) {
            Repository project;
            project.write("airlock.toml", masks);
            addSecrets(project);
            project.onHost(
                "rm -rf .git hard; git init -qb main --object-format=" + format +
                "; git add .; git commit -qm all;"
                "git switch -qc other; echo other >secrets/deep/key; git commit -qam other; git switch -q main;"
                "echo edited >.env; echo untracked >.env.local");
            VERIFY_PRINTS(
                project.start(
                    "set -e; git status -s; echo 1 >>a/b/public; git commit -qam one; echo 2 >file; git add -A;"
                    "git stash -q; git stash pop -q; git commit -qam two; git reset -q --hard;"
                    "git switch -q other; git switch -q main; git switch -q other; sleep 2; git switch -q main;"
                    "git status -s; ! test -e .env"),
                "");
            QCOMPARE(project.onHost("git fsck --no-dangling; git diff --name-status HEAD~2 HEAD; git status -s; git "
                                    "ls-files -v | sed /^H/d"),
                     "M\ta/b/public\nA\tfile\n M .env\n?? .env.local\n");
            QCOMPARE(project.onHost("cat .env secrets/deep/key"), "edited\nsecret\n");
        }
    }

    void aLongListingLeavesOutOnlyWhatIsMasked() {
        const Project project(masks);
        for (int number = 0; number < 1500; ++number)
            project.write("many/" + std::to_string(number) + (number % 10 == 0 ? "" : ".pem"), "");
        VERIFY_PRINTS(project.start("ls -l many | grep -c '^-'"), "150\n");
    }

    void everyRefusalIsReportedAndAFloodIsCounted() {
        Project project(masks);
        project.write(".env", "");
        project.boot({});
        project.exec("cat .env .env.absent; echo x >>airlock.toml; touch \"$(printf 'a\\033[2J\\n.pem')\"");
        const auto logged = [&] { return project.airlock({"logs", "--json"}).out; };
        VERIFY_SOON(logged(), "a\\\\x1b[2J");
        VERIFY_HOLDS(logged(), "\"type\":\"file\",\"allowed\":false,\"action\":\"read\",\"path\":\"" +
                                   project.path().string() + "/.env\",\"reason\":\"it is masked\"");
        QVERIFY(!logged().contains(".env.absent"));

        project.exec("for n in $(seq 1500); do true >$n.pem; done 2>/dev/null");
        VERIFY_SOON(logged(), "/1500.pem");
        const auto lines = project.airlock({"logs"}).out;
        VERIFY_HOLDS(lines, " others)  it is masked");
        QVERIFY(std::ranges::count(lines, '\n') < 750);
        const auto errors = project.stop().err;
        VERIFY_HOLDS(errors, "airlock refused to write " + project.path().string() + "/airlock.toml: it is protected");
        VERIFY_HOLDS(errors, "airlock refused more changes to files. See `airlock logs`.");
        QVERIFY(!errors.contains('\033'));
    }

    void aBadPatternIsRefusedByName() {
        for (const auto& [pattern, phrase] : {std::pair<std::string, const char*>{"**.pem", "** must stand alone"},
                                              {"*.{pem,key}", "braces are not expanded"},
                                              {"key[0-9", "a [ is not closed"},
                                              {"**", "not the project itself"}}) {
            const auto outcome = Project("mask.bad.paths = ['" + pattern + "']\n").start("true");
            QVERIFY2(outcome.code != 0 && outcome.err.contains("mask.bad") && outcome.err.contains(phrase),
                     outcome.report());
        }
    }

    void initAndRunProposeMasksForWhatLooksSecret() {
        const Repository project;
        project.onHost("mkdir -p api node_modules/x; for file in .env .env.example api/.env.local node_modules/x/.env; "
                       "do echo A=1 >$file; done;"
                       "echo 'BEGIN PRIVATE KEY' >tls.pem; echo 'BEGIN CERTIFICATE' >ca.pem");
        const std::string proposed = "paths = [\".env\", \"api/.env.local\", \"tls.pem\"]";
        const auto unasked = project.airlock({"run", "shell", "--", "cat .env"});
        VERIFY_PRINTS(unasked, "A=1\n");
        VERIFY_HOLDS(unasked.err, proposed);

        const Repository other;
        other.onHost("cp -r '" + project.path().string() + "'/* .; echo A=1 >.env");
        QCOMPARE(other.airlock({"init"}).code, 0);
        VERIFY_HOLDS(other.read("airlock.toml"), "[mask.secrets]\n" + proposed);

        auto asked = project.launch({"run", "shell", "--", "cat .env"}, Window{24, 200});
        asked.await("Hide them from the sandbox?");
        asked.send("\n");
        QCOMPARE(asked.finish().code, 1);
        VERIFY_PRINTS(project.run("ls -A api; ls *.pem"), "ca.pem\n");
    }

    void withoutTheGuardWhatExistsIsCoveredAndStartSaysSo() {
        const Repository project;
        project.write("airlock.toml", masks);
        addSecrets(project);
        project.onHost(
            "echo {} >.mcp.json; git update-ref refs/remotes/origin/topic HEAD; git remote add origin /none");
        Outcome outcome;
        Outcome doctor;
        onHostWith({.filter = false, .landlock = false}, [&] {
            outcome = project.airlock(
                {"start", "--", "sh", "-c",
                 ("cat .env a/b/c.pem real; ls secrets; exec 2>/dev/null; git switch -q topic && git branch "
                  "--show-current;"
                  "for file in .mcp.json .git/config .git/hooks/x; do (echo x >>$file) && echo $file; done; true")});
            doctor = project.airlock({"doctor"});
        });
        VERIFY_PRINTS(outcome, "topic\n");
        VERIFY_HOLDS(outcome.err, "Only those that exist now are covered");
        for (const auto& text : {outcome.err, doctor.out})
            VERIFY_HOLDS(text, "Landlock is not available; only the jail keeps the guest inside its shares");
    }
};

QTEST_GUILESS_MAIN(MasksTest)
#include "masks_test.moc"
