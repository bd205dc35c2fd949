#include "tests/support/limits.h"
#include "tests/support/project.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;

class SecretsCommandTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void addsListsAndRemoves();
    void dropsOneFinalNewline();
    void refusesBadNamesAndValues();
    void aValueIsNeverAnArgument();
    void warnsOnceAboutAPlainFile();
    void asksOnATerminalWithoutEcho();
    void aTypedValueIsNeverCutShort();
    void anInterruptedPromptSavesNothing();
    void aWrongPassphraseChangesNothing();
    void processesAddingAtOnceLoseNothing();
    void refusesWhenDisabled();
    void withoutAKeyringNamesTheAlternative();
};

namespace {

constexpr auto plainFile = "home/.airlock/vault.default.json";
constexpr auto encryptedFile = "home/.airlock/vault.default.enc.json";

struct User : Project {
    explicit User(const std::string& storage) {
        scratch.write("home/.airlock/settings.toml", "vault.storage = \"" + storage + "\"\n");
    }

    Outcome add(const std::string& name, std::string_view input) const {
        return airlock({"secrets", "add", name, "--stdin", "-y"}, input);
    }
};

} // namespace

void SecretsCommandTest::addsListsAndRemoves() {
    const User user("file");
    VERIFY_PRINTS(user.airlock({"secrets", "list"}), "");
    VERIFY_PRINTS(user.add("LONG_TOKEN", "hidden-hidden-1234\n"), "");
    VERIFY_PRINTS(user.add("SHORT", "hidden"), "");
    VERIFY_PRINTS(user.add("ODD", "hidden-hidden-\x1b[2J"), "");
    const auto listed = user.airlock({"secret", "ls"});
    QVERIFY2(listed.out.starts_with("NAME        VALUE        SAVED\nLONG_TOKEN  ****1234     2"), listed.report());
    QVERIFY2(listed.out.contains("\nSHORT       ****         2"), listed.report());
    QVERIFY2(!listed.out.contains("hidden") && !listed.out.contains('\x1b'), listed.report());

    VERIFY_PRINTS(user.airlock({"secrets", "rm", "SHORT"}), "");
    VERIFY_FAILS(user.airlock({"secrets", "remove", "SHORT"}), 1, "no secret named SHORT");
    QCOMPARE(user.airlock({"secrets", "remove", "ODD", "-q"}).err, "");
    QVERIFY(!user.scratch.read(plainFile).contains("ODD"));
}

void SecretsCommandTest::dropsOneFinalNewline() {
    const User user("file");
    VERIFY_PRINTS(user.add("A", " one\n\n"), "");
    VERIFY_PRINTS(user.add("B", "\xef\xbb\xbftwo\r\n"), "");
    QVERIFY(user.scratch.read(plainFile).contains("\" one\\n\""));
    QVERIFY(user.scratch.read(plainFile).contains("\"two\""));
}

void SecretsCommandTest::refusesBadNamesAndValues() {
    const User user("file");
    VERIFY_FAILS(user.add("lower", ""), 1, "invalid secret name");
    VERIFY_FAILS(user.add("A", "\n"), 1, "empty");
    VERIFY_FAILS(user.add("A", std::string(70'000, 'x')), 1, "64 KB");
    VERIFY_FAILS(user.airlock({"secrets", "add", "A", "--yes"}), 1, "--stdin");
    VERIFY_FAILS(user.airlock({"secrets", "add"}), 2, "NAME");
    VERIFY_FAILS(user.airlock({"secrets"}), 2, "airlock secrets --help");
    QVERIFY(!exists(user.scratch / plainFile));
}

void SecretsCommandTest::aValueIsNeverAnArgument() {
    const User user("file");
    const auto apart = user.airlock({"secrets", "add", "A", "hunter2"});
    VERIFY_FAILS(apart, 2, "--stdin");
    const auto joined = user.airlock({"secrets", "add", "A=hunter2"});
    VERIFY_FAILS(joined, 1, "invalid secret name");
    QVERIFY(!apart.err.contains("hunter2") && !joined.err.contains("hunter2"));
}

void SecretsCommandTest::warnsOnceAboutAPlainFile() {
    const User user("file");
    VERIFY_FAILS(user.airlock({"secrets", "add", "A", "--stdin"}, "one"), 1, "--yes");
    auto declined = user.launch({"secrets", "add", "A"}, Window{});
    declined.await("[y/N]");
    declined.send("\n");
    QVERIFY(declined.finish().out.contains("unencrypted"));
    QVERIFY(!exists(user.scratch / plainFile));

    VERIFY_PRINTS(user.add("A", "one"), "");
    const auto second = user.airlock({"secrets", "add", "A", "--stdin"}, "two");
    QCOMPARE(second.err, "Replaced A.\n");
}

void SecretsCommandTest::asksOnATerminalWithoutEcho() {
    User user("encrypted-file");
    auto run = user.launch({"secrets", "add", "TOKEN"}, Window{});
    for (const auto& [prompt, answer] :
         {std::pair("Value of TOKEN", "hidden-hidden-1234\n"), std::pair("new vault", "hidden horse\n"),
          std::pair("again", "hidden horse\n")}) {
        run.await(prompt);
        run.send(answer);
    }
    const auto outcome = run.finish();
    QVERIFY2(outcome.code == 0 && !outcome.out.contains("hidden"), outcome.report());
    QVERIFY(run.terminalIsRestored());

    VERIFY_FAILS(user.airlock({"secrets", "list"}), 1, "AIRLOCK_VAULT_PASSPHRASE");
    user.environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = "hidden horse";
    QVERIFY(user.airlock({"secrets", "list"}).out.contains("****1234"));
}

void SecretsCommandTest::aTypedValueIsNeverCutShort() {
    const User user("file");
    VERIFY_LIMIT(4094, "Use --stdin", [&](size_t n) {
        auto run = user.launch({"secrets", "add", "TOKEN", "-y"}, Window{});
        run.await("Value of TOKEN");
        run.send(std::string(n, 'x') + "\n");
        const auto outcome = run.finish();
        return user.scratch.read(plainFile).contains(std::string(n, 'x')) ? "" : outcome.out;
    });
}

void SecretsCommandTest::anInterruptedPromptSavesNothing() {
    const User user("file");
    auto run = user.launch({"secrets", "add", "TOKEN", "-y"}, Window{});
    run.await("Value of TOKEN");
    run.send("half\x03");
    QCOMPARE(run.finish().code, 128 + SIGINT);
    QVERIFY(run.terminalIsRestored());
    QVERIFY(!exists(user.scratch / plainFile));
}

void SecretsCommandTest::aWrongPassphraseChangesNothing() {
    User user("encrypted-file");
    user.environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = "right";
    VERIFY_PRINTS(user.add("A", "one"), "");
    const auto before = user.scratch.read(encryptedFile);
    user.environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = "wrong";
    VERIFY_FAILS(user.add("B", "two"), 1, "wrong passphrase");
    QCOMPARE(user.scratch.read(encryptedFile), before);
}

void SecretsCommandTest::processesAddingAtOnceLoseNothing() {
    const User user("file");
    const auto outcome =
        Run(user.command({"/bin/sh", "-c",
                          "for n in 1 2 3 4 5 6 7 8; do echo value | \"$0\" -q secrets add S$n --stdin "
                          "-y & done; wait; \"$0\" secrets list | grep -c ^S",
                          airlockProgram()}))
            .finish();
    VERIFY_PRINTS(outcome, "8\n");
}

void SecretsCommandTest::refusesWhenDisabled() {
    const User user("disabled");
    VERIFY_FAILS(user.add("A", ""), 1, "disabled");
    VERIFY_FAILS(user.airlock({"secrets", "list"}), 1, "disabled");
    VERIFY_FAILS(user.airlock({"secrets", "remove", "A"}), 1, "disabled");
}

void SecretsCommandTest::withoutAKeyringNamesTheAlternative() {
    const Project project;
    VERIFY_FAILS(project.airlock({"secrets", "list"}), 1, "vault.storage = \"encrypted-file\"");
}

QTEST_GUILESS_MAIN(SecretsCommandTest)
#include "secrets_command_test.moc"
