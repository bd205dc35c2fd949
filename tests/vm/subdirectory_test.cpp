// Commands that are typed below a project's root. The user has a config of their own, which allows every host.
#include "tests/vm/internet.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;

class SubdirectoryTest : public QObject {
    Q_OBJECT

    /// Starts as far as it can without a VM.
    static Outcome dryStartIn(const Repository& project, const std::string& directory) {
        project.scratch.write("home/.airlock.toml", "vm.image = 'absent.mock.test/image'\n");
        return project.launchIn(directory, {"start", "-v", "--offline"}).finish();
    }

private Q_SLOTS:
    void theEnclosingProjectsPolicyHolds() {
        const MockSite site;
        Repository project;
        site.introduce(project);
        const auto startInSub = [&] {
            return project.launchIn("sub/deep", {"start", "-q", "--", "sh", "-c", "pwd;" + statusOf("mock.test")})
                .finish();
        };
        const auto here = (project.path() / "sub/deep").string();
        project.write("airlock.toml", denyByDefault);
        VERIFY_PRINTS(startInSub(), here + "\n403 ");
        QVERIFY(!exists(project.path() / "sub/deep/.airlock"));
        QCOMPARE(project.launchIn("sub", {"check", "mock.test"}).finish().code, 1);

        remove(project.path() / "airlock.toml");
        VERIFY_PRINTS(startInSub(), here + "\n200 ");
    }

    void whatTheGuestCanPlantNeverOpensItSilently() {
        const Repository project;
        project.write("airlock.toml", denyByDefault);
        project.write("config/airlock.toml", "");
        project.write("rule/airlock.toml", denyByDefault + "rules.all.allow = ['*']\n");
        project.write("repository/.git/HEAD", "");
        project.onHost("mkdir -p sandbox/.airlock; mkdir -m 700 sandbox/.airlock/sandbox");
        for (const char* directory : {"config", "rule", "repository", "repository/sub", "sandbox"})
            VERIFY_HOLDS(dryStartIn(project, directory).err, "Warning: This directory is inside the project");

        const auto answering = [&](const char* directory, const char* reply) {
            auto asked = project.launchIn(directory, {"start", "-v", "--offline"}, Window{});
            asked.await("Start that project's sandbox instead?");
            asked.send(reply);
            return asked.finish().out;
        };
        VERIFY_HOLDS(answering("sandbox", "\r"), "Policy:   deny-by-default");
        VERIFY_HOLDS(answering("rule", "n\r"), "all: allow *");
        QVERIFY(!dryStartIn(project, "rule").err.contains("Warning"));
        project.write("rule/airlock.toml", "");
        VERIFY_HOLDS(dryStartIn(project, "rule").err, "has the policy allow-always");

        project.write("config/airlock.toml", denyByDefault);
        QVERIFY(!dryStartIn(project, "config").err.contains("Warning"));
    }

    void theHomeDirectoryIsNeverTakenForTheProject() {
        const Repository project;
        project.scratch.write("home/airlock.toml", "");
        VERIFY_HOLDS(dryStartIn(project, "../home/work").err, "Project:  " + (project.scratch / "home/work").string());
    }

    void withNoConfigOfTheUsersAScriptStillGetsItsError() {
        const Repository project;
        project.write("airlock.toml", denyByDefault);
        remove(project.scratch / "home/.airlock/config.toml");
        VERIFY_FAILS(project.launchIn("sub", {"start", "--offline"}).finish(), 2, "No airlock.toml found");
    }
};

QTEST_GUILESS_MAIN(SubdirectoryTest)
#include "subdirectory_test.moc"
