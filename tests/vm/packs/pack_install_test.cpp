// How a built-in pack is installed, shared and kept apart. The pack mise runs a vendor's script, for which these stand
// in.
#include "tests/vm/packs/mirror.h"

#include <QTest>

#include "tests/vm/repository.h"
#include <csignal>

using namespace airlock::test;

class PackInstallTest : public QObject {
    Q_OBJECT
    Mirror mirror;
    const std::string image = imageConfig(mirror.publishImage(
        "debian:13", "debian", {{"opt/gone/file", "old"}, {"opt/moved/file", "moved"}, {"opt/kept", "kept"}},
        "{\"User\": \"1000\"}"));
    const std::string mise =
        "packs.mise.version = 1\nenv.TOKEN = 'from the config'\nnetwork.rules.site.allow = ['site.mock.test']\n";
    Project project{mise + image};

public:
    ~PackInstallTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() { mirror.introduce(project); }

    void anUnsupportedImageIsRefusedFirst() {
        Project other(mise);
        mirror.introduce(other);
        VERIFY_FAILS(other.start("true"), 2, "cannot install the pack mise on builtin:base");
        QCOMPARE(mirror.takeRequests(), "");
    }

    void aFailedOrInterruptedInstallLeavesNothing() {
        mirror.publish("mise.run/index", "touch /opt/half; echo waiting; sleep 900");
        auto run = project.launch({"start", "--", "true"}, Window{});
        run.await("waiting");
        run.signal(SIGINT);
        QCOMPARE(run.finish().code, 130);
        VERIFY_FAILS(project.airlock({"start", "--offline", "--", "true"}), 1, "mise is not installed");

        mirror.publish("mise.run/index", "touch /opt/half; curl -fsS https://site.mock.test/");
        VERIFY_FAILS(project.start("true"), 1,
                     "installing the pack mise failed with exit code 12. airlock blocked site.mock.test.");
        VERIFY_HOLDS(project.read(".airlock/sandbox/audit.jsonl"), "site.mock.test");
    }

    void aPackThatAirlockChoseDoesNotStopARun() {
        Repository guessed("", "");
        mirror.introduce(guessed);
        guessed.write("mise.toml", "");
        guessed.airlock(
            {"run", "shell", "--offline", "--image", "absent.mock.test/image"}); // only to generate the config
        const auto generated =
            std::filesystem::directory_iterator(guessed.scratch / "home/.airlock/projects")->path() / "generated.toml";
        auto text = QString::fromStdString(guessed.scratch.read(generated));
        VERIFY_HOLDS(text.toStdString(), "[packs]\nmise = ");
        guessed.scratch.write(generated, text.remove("image = \"debian:13\"").toStdString() + image);
        const auto outcome = guessed.airlock({"run", "shell", "--offline", "--", "echo ran"});
        VERIFY_PRINTS(outcome, "ran\n");
        VERIFY_HOLDS(outcome.err, "runs without packs");
        QVERIFY(!guessed.scratch.read(generated).contains("mise = "));
    }

    void itSeesNothingOfTheProjectAndItsChangesStay() {
        mirror.publish("site.mock.test/index", "reached\n");
        const auto probe =
            "{ echo \"$TOKEN\"; ls " + project.path().string() + "; curl -fs https://site.mock.test/; } 2>/dev/null";
        mirror.publish("mise.run/index",
                       probe + " >/opt/seen; rm -r /opt/gone; mv /opt/moved '/opt/a \\x2d b'\n"
                               "printf '#!/bin/sh\\necho mise\\n' >$MISE_INSTALL_PATH; chmod 755 $MISE_INSTALL_PATH");
        VERIFY_PRINTS(project.start("mise; id -u; cat /opt/seen; ls /opt; cat /opt/a*/file; stat -c ' %a' /tmp"),
                      "mise\n1000\n\na \\x2d b\nkept\nseen\nmoved 1777\n");
        VERIFY_PRINTS(project.start(probe), "from the config\nairlock.toml\nreached\n");
    }

    void aSecondProjectInstallsNothingEvenAfterAPrune() {
        Project second(mise + image);
        mirror.introduce(second);
        QCOMPARE(second.airlock({"images", "prune"}).code, 0);
        mirror.takeRequests();
        VERIFY_PRINTS(second.airlock({"start", "-q", "--offline", "--", "mise"}), "mise\n");
        QCOMPARE(mirror.takeRequests(), "");
    }

    void aChangeOfPacksAsksBeforeItDiscardsAnything() {
        VERIFY_PRINTS(project.start("touch /tmp/mine"), "");
        project.write("airlock.toml", "packs.debian.version = 1\n" + image);
        VERIFY_FAILS(project.start("true"), 1, "or its packs have changed");
        project.write("airlock.toml", "packs.debian.version = 1\n" + mise + image);
        VERIFY_PRINTS(project.start("ls /tmp/mine"), "/tmp/mine\n");
    }
};

QTEST_GUILESS_MAIN(PackInstallTest)
#include "pack_install_test.moc"
