// Git in the guest: the host's identity, [git.config], and the github preset.
#include "tests/support/service.h"
#include "tests/vm/internet.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;

class GitTest : public QObject {
    Q_OBJECT

    Internet internet{{"github.com", "api.github.com"}};

private Q_SLOTS:
    void aCommitHasTheIdentityThatTheHostWouldUse() {
        const Repository project;
        project.scratch.write("home/.gitconfig", "[user]\nname = Private\nemail = private@example.com\n"
                                                 "[credential]\nhelper = private-helper\n"
                                                 "[includeIf \"gitdir:project/\"]\npath = work\n");
        project.scratch.write("home/work", "[user]\nname = \"Zoë \\\"Z\\\" O'N\\\\ #1\\n[core]\\npager = x; y\"\n");
        const std::string ident = "git var GIT_AUTHOR_IDENT | sed 's/>.*/>/'";
        VERIFY_PRINTS(project.start(ident + "; git config core.pager; git config credential.helper; true"),
                      project.onHost(ident));
        VERIFY_HOLDS(project.onHost(ident), "Zoë \"Z\"");

        project.write("airlock.toml", "git.identity = false\n");
        VERIFY_FAILS(project.start("git commit --allow-empty -m x"), 128, "Author identity unknown");
    }

    void theGitHubPresetClonesAndPushesWithAnSshStyleRemote() {
        Repository project("[network.hosts]\n" + route("github.com", internet.api.port) +
                           route("api.github.com", internet.api.port));
        runTool({"git", "init", "-q", "--bare", "-b", "main", internet.scratch / "repo.git"});
        project.onHost("git remote add origin git@github.com:repo.git");
        project.environment.variables["SSL_CERT_FILE"] = internet.ca.root;
        const auto gh = project.scratch.write("bin/gh", "#!/bin/sh\necho " + internet.token + "\n");
        permissions(gh, std::filesystem::perms::owner_all);
        project.environment.variables["PATH"].insert(0, gh.parent_path().string() + ":");
        project.write("airlock.toml", "presets = ['github']\n" + denyByDefault);

        // The project named the preset, so its command does not run without a grant.
        const auto untrusted = project.airlock({"start", "--", "git", "push", "origin", "main"});
        VERIFY_FAILS(untrusted, 128, "The sandbox gets no GH_TOKEN");
        QVERIFY(!internet.apiRequests().contains(internet.token));

        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        VERIFY_PRINTS(
            project.start("git push -q origin main && git clone -q ssh://git@github.com/repo.git /tmp/clone &&"
                          "git -C /tmp/clone log --format=%s && env >.git/seen &&"
                          "curl -s -H \"Authorization: token $GH_TOKEN\" https://api.github.com/user"),
            "first\nwelcome\n");
        QVERIFY(project.read(".git/seen").contains("GH_TOKEN=") && !project.read(".git/seen").contains(internet.token));
    }
};

QTEST_GUILESS_MAIN(GitTest)
#include "git_test.moc"
