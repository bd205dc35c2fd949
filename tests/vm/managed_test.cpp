// The machine's managed policy, which nothing loosens.
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class ManagedTest : public QObject {
    Q_OBJECT
    MockSite site;
    const std::string policy =
        "managed_by = 'Platform team'\n[defaults.env]\nFIRST = 'managed'\nSECOND = 'managed'\n[enforce]\n"
        "policy = 'deny-by-default'\ndeny = ['never.mock.test']\nregistries = ['registry.test']\n"
        "forbidden_mounts = ['~/.ssh']\napprovals = false\nlearning = false\n";

private Q_SLOTS:
    void noFileFlagOrApprovalLoosensIt() {
        Project project("[env]\nSECOND = 'own'\n[network]\npolicy = 'allow-always'\n[network.rules.own]\nallow = "
                        "['never.mock.test', 'api.mock.test']\n");
        site.introduce(project);
        project.manage(policy);
        VERIFY_FAILS(project.airlock({"start", "--policy", "allow-by-default"}), 2, "--policy may not be looser");
        project.boot({});
        VERIFY_PRINTS(project.exec("printf \"$FIRST $SECOND \";" + statusOf("api.mock.test") +
                                   statusOf("never.mock.test") + statusOf("other.mock.test")),
                      "managed own 200 403 403 ");
        VERIFY_FAILS(project.airlock({"approvals", "allow", "1", "--for", "team"}), 1,
                     "locked by Platform team (/etc/airlock/policy.toml)");
        VERIFY_HOLDS(project.airlock({"check", "never.mock.test"}).out, "locked by Platform team");
        VERIFY_HOLDS(project.airlock({"show"}).out, "Platform team");
        VERIFY_FAILS(project.stop(), 0, "the loosest mode is deny-by-default");
    }

    void whatItForbidsIsRefusedBeforeTheBoot() {
        Project project;
        project.manage(policy + "emulation = false\n");
        project.scratch.write("home/.ssh/key", "");
        for (const char* config : {"mounts.keys = {source = '~/.ssh/key', target = '/key'}",
                                   "mounts.home = {source = '~', target = '/home'}", "network.rules.all.allow = ['*']",
                                   "network.rules.raw = {allow = ['192.0.2.1'], passthrough = true}",
                                   "network.hosts.'other.test' = 'never.mock.test'", "vm.accel = 'emulated'"}) {
            project.write("airlock.toml", config);
            VERIFY_FAILS(project.start("true"), 2, "locked by Platform team");
        }
        project.write("airlock.toml", "");
        project.manage(policy);
        VERIFY_FAILS(project.airlock({"start", "--learn"}), 2, "learning is not permitted");
        VERIFY_FAILS(project.airlock({"start", "--offline", "--image", "127.0.0.1:1/app"}), 2,
                     "is not from registry.test");
        QVERIFY(!exists(project.path() / ".airlock"));
    }

    void aFileThatCannotBeParsedStopsTheStart() {
        Project project;
        for (const char* broken : {"[enforce", "[enforce]\naprovals = false\n"}) {
            project.manage(broken);
            VERIFY_FAILS(project.start("true"), 2, "/etc/airlock/policy.toml:");
        }
    }
};

QTEST_GUILESS_MAIN(ManagedTest)
#include "managed_test.moc"
