// Changes to the policy of a running sandbox, and what it says about the one in force.

#include "tests/support/service.h"
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class ReloadTest : public QObject {
    Q_OBJECT
    MockSite site;
    Project project{denyByDefault};

    std::string status(const std::string& host) const {
        return project.exec(statusOf(host + ".mock.test")).out.substr(0, 3);
    }
    Outcome check(const std::string& host) const { return project.airlock({"check", host + ".mock.test"}); }

    Outcome reloadWith(const std::string& config) const {
        project.write("airlock.toml", config);
        project.airlock({"trust", "grant"});
        return project.airlock({"reload"});
    }

    static std::string allowing(const std::string& host) {
        return denyByDefault + "rules.own.allow = ['" + host + ".mock.test']\n";
    }

public:
    ~ReloadTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        site.introduce(project);
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'file'\n");
        project.boot();
    }

    void checkAnswersFromThePolicyInForceUntilAReload() {
        project.write("airlock.toml", allowing("new") + "[vm]\nmemory = '1 GB'\n[env]\nNAME = 'value'\n");
        VERIFY_FAILS(check("new"), 1, "run `airlock reload`");
        QCOMPARE(status("new"), "403");
        QCOMPARE(project.airlock({"check", "new.mock.test", "--policy", "deny-by-default"}).code, 0);

        VERIFY_PRINTS(project.airlock({"reload"}), "These changes apply at the next start: vm.memory, env.NAME\n");
        QCOMPARE(status("new"), "200");
        const auto checked = check("new");
        QVERIFY2(checked.code == 0 && checked.out.contains("airlock.toml:3") && checked.err.empty(), checked.report());
        VERIFY_PRINTS(reloadWith(denyByDefault), "");
    }

    void aTighterRuleWaitsForNoOtherError_data() {
        QTest::addColumn<QString>("fault");
        QTest::addColumn<QString>("message");
        QTest::newRow("unset variable")
            << "[network.secrets.s]\nenv = 'S'\nvalue = '${UNSET}'\nhosts = ['s.mock.test']\n"
            << "UNSET";
        QTest::newRow("broken script") << "[network.middleware.m]\ntarget = ['m.mock.test']\nscript = 'if'\n"
                                       << "expected";
        QTest::newRow("other section") << "[mounts.typo]\nsorce = '.'\n" << "mounts.typo";
    }
    void aTighterRuleWaitsForNoOtherError() {
        QFETCH(const QString, fault);
        QFETCH(const QString, message);
        VERIFY_PRINTS(reloadWith(denyByDefault + "rules.own.allow = ['a.mock.test', 'b.mock.test', 'c.mock.test']\n"),
                      "");
        QCOMPARE(status("a") + status("b"), "200200");
        const auto outcome = reloadWith(denyByDefault +
                                        "rules.own.allow = ['b.mock.test', 'c.mock.test', 'd.mock.test']\n"
                                        "rules.no.deny = ['b.mock.test']\n" +
                                        fault.toStdString());
        VERIFY_FAILS(outcome, 1, message.toStdString());
        VERIFY_HOLDS(outcome.err, "What the config forbids is in force already");
        QCOMPARE(status("a") + status("b") + status("c") + status("d"), "403403200403");
    }

    void anUntrustedChangeTightensButOpensNothing() {
        const auto port = std::to_string(site.origin.port);
        const auto forwarded = "curl -sk -o /dev/null -w '%{http_code}' https://127.0.0.1:" + port;
        VERIFY_PRINTS(reloadWith(allowing("a") + "ports.site.host = [" + port + "]\n"), "");
        QCOMPARE(project.exec(forwarded).out, "200");
        project.write("airlock.toml", allowing("b") + "ports.other.host = [9]\n");
        VERIFY_FAILS(project.airlock({"reload"}), 1, "airlock trust grant");
        QCOMPARE(status("a") + status("b") + project.exec(forwarded).out, "403403000");
        QCOMPARE(check("a").code + check("b").code, 2);

        project.write("airlock.toml", "[network");
        VERIFY_FAILS(project.airlock({"reload"}), 1, "Nothing has changed");
    }

    void aSecretThatWasSavedDuringTheRunApplies() {
        const auto config =
            allowing("s") + "[network.secrets.s]\nenv = 'S'\nvalue = '${LATE}'\nhosts = ['s.mock.test']\n";
        VERIFY_FAILS(reloadWith(config), 1, "LATE");
        QCOMPARE(project.airlock({"secrets", "add", "LATE", "--stdin", "--yes"}, "late-0123456789").code, 0);
        VERIFY_PRINTS(project.airlock({"reload"}), "");
        QCOMPARE(status("s"), "200");
        VERIFY_PRINTS(project.exec("case $S in '' | late-0123456789) ;; *) echo placeholder; esac"), "placeholder\n");
    }

    void aGrantIsListedCountsForCheckAndCanBeRevoked() {
        VERIFY_PRINTS(reloadWith(denyByDefault), "");
        QCOMPARE(status("granted"), "403");
        const auto inbox = project.airlock({"approvals"}).out;
        const auto line = inbox.substr(inbox.rfind('\n', inbox.find("granted.mock.test")) + 1);
        QCOMPARE(project.airlock({"approvals", "allow", line.substr(0, line.find(' ')), "--for", "15m"}).code, 0);

        const std::string listed = "g1  allowed  granted.mock.test:443  for 15 more minutes";
        VERIFY_PRINTS(project.airlock({"approvals", "grants"}), listed + "\n");
        VERIFY_FAILS(project.airlock({"approvals"}), 0, listed);
        VERIFY_HOLDS(project.airlock({"approvals", "grants", "--json"}).out, "\"id\": \"g1\"");
        VERIFY_PRINTS(project.airlock({"reload"}), "");
        VERIFY_PRINTS(check("granted"),
                      "granted.mock.test:443 is allowed: \"granted.mock.test:443\" was approved for 15 minutes\n");
        QCOMPARE(status("granted"), "200");

        VERIFY_FAILS(project.airlock({"approvals", "revoke", "1"}), 1, "there is no grant 1");
        VERIFY_FAILS(project.airlock({"approvals", "revoke", "g1"}), 0, "Revoked");
        QCOMPARE(status("granted"), "403");
        QCOMPARE(check("granted").code, 1);
    }
};

QTEST_GUILESS_MAIN(ReloadTest)
#include "reload_test.moc"
