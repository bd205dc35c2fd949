#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

using namespace airlock::test;

class DaemonsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void daemonsRunRestartLogAndAreStopped() {
        Project project(
            "env.MAIN = 'main'\n"
            "[daemons.polite]\ncommand = ['sh', '-c', 'trap \"echo bye >/bye; exit\" USR1; echo $PWD $OWN $MAIN.; "
            "sleep 1000 & wait']\n"
            "cwd = '/tmp'\nsignal = 'SIGUSR1'\ntimeout = 0\nenv.OWN = '${ON_HOST}'\n"
            "[daemons.stubborn]\ncommand = ['sh', '-c', 'trap \"\" TERM; grep NoNewPrivs /proc/self/status; sleep "
            "1000']\ntimeout = 1\nharden = false\n"
            "[daemons.crashing]\ncommand = ['sh', '-c', 'cut -d. -f1 /proc/uptime >&2; exit 3']\nmax_restarts = 2\n"
            "[daemons.done]\ncommand = ['echo', 'once']\nrestart = 'on-failure'\n"
            "[daemons.off]\ncommand = ['true']\nenabled = false\n");
        project.environment.variables["ON_HOST"] = "own";
        project.boot({"--verbose"});
        VERIFY_SOON(project.exec("wc -l </airlock/daemons/crashing/stderr.log").out, "3");
        VERIFY_PRINTS(
            project.exec(
                "cd /airlock/daemons; ls; cat */stdout.log; set -- $(cat crashing/stderr.log); [ $(($3 - $1)) -ge 3 ]"),
            "crashing\ndone\npolite\nstubborn\nonce\n/tmp own .\nNoNewPrivs:\t0\n");
        VERIFY_HOLDS(project.airlock({"show"}).out, "stubborn");
        const auto said = project.stop().err;
        for (const char* line : {"✓ daemon polite: shut down", "✓ daemon stubborn: killed", "✓ daemon done: stopped",
                                 "✗ daemon crashing: failed with code 3"})
            VERIFY_HOLDS(said, line);

        project.write("airlock.toml", "daemons.done = {command = ['sleep', '1000']}\n");
        VERIFY_PRINTS(project.start("cat /bye /airlock/daemons/done/stdout.log"), "bye\n");
    }

    void aTerminalGetsSpinnersAndAMissingProgramIsNamed() {
        const Project project(
            "daemons.slow = {command = ['sh', '-c', 'trap \"\" TERM; touch /tmp/up; sleep 1000'], timeout = 2}\n"
            "daemons.lost = {command = ['no-such-program'], max_restarts = 1}\n");
        const auto shown =
            project
                .launch({"start", "--", "sh", "-c",
                         "until [ -e /tmp/up ] && grep no-such /airlock/daemons/lost/stderr.log; do sleep 0.1; done"},
                        Window{})
                .finish()
                .out;
        for (const char* part : {"daemon slow: stopping", "daemon slow: killed", "no-such-program"})
            VERIFY_HOLDS(shown, part);
    }
};

QTEST_GUILESS_MAIN(DaemonsTest)
#include "daemons_test.moc"
