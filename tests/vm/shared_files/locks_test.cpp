// File locks exclude programs on the other side too.

#include "tests/vm/internet.h"
#include "tests/vm/shared_files/shared_project.h"

#include <QTest>

using namespace airlock::test;

namespace {

/// lock.py KIND MODE START [wait]: prints "held" and keeps the lock until its input ends, or prints "busy".
constexpr const char* lockScript = R"py(import fcntl, sys
kind, mode, start, *wait = sys.argv[1:]
file = open("locked", "r+")
operation = getattr(fcntl, "LOCK_" + mode) | (0 if wait else fcntl.LOCK_NB)
print("asking", flush=True)
try:
    fcntl.flock(file, operation) if kind == "flock" else fcntl.lockf(file, operation, 10, int(start))
except OSError:
    sys.exit(print("busy"))
print("held", flush=True)
sys.stdin.read()
)py";

/// count.py FILE MODE ROUNDS: adds rows that each depend on those before, once a line has come.
constexpr const char* countScript = R"py(import sqlite3, sys, time
name, mode, rounds = sys.argv[1:]
db = sqlite3.connect(name, timeout=120, isolation_level=None)
db.execute("pragma journal_mode=" + mode)
db.execute("pragma synchronous=off")
db.execute("create table if not exists t(n integer primary key, text)")
print("open", flush=True)
sys.stdin.readline()
for _ in range(int(rounds)):
    db.execute("begin immediate")
    db.execute("insert into t values(?, hex(randomblob(300)))", db.execute("select count(*) from t").fetchone())
    db.execute("commit")
    time.sleep(0.02)
)py";

std::string rowsIn(const SharedProject& project, const std::string& name) {
    return project.onHost("python3 -c \"import sqlite3; print(*sqlite3.connect('" + name +
                          "').execute('select count(*), (select * from pragma_integrity_check) from t').fetchone())\"");
}

} // namespace

class LocksTest : public QObject {
    Q_OBJECT
    Internet internet;
    std::optional<SharedProject> shared;
    std::string debian;

    static void prepare(const SharedProject& project) {
        project.write("lock.py", lockScript);
        project.write("count.py", countScript);
        project.write("locked", "");
    }

    Run start(bool inGuest, const std::string& arguments) const {
        const auto script = "exec python3 " + arguments;
        return inGuest ? shared->launch({"exec", "sh", "-c", script}) : Run(shared->command({"sh", "-c", script}));
    }

private Q_SLOTS:
    void initTestCase() {
        prepare(shared.emplace(debian = internet.publishDebian("debian")));
        shared->boot({});
    }

    void aLockExcludesTheOtherSideUntilItsHolderEnds() {
        for (const std::string kind : {"flock", "lockf"}) {
            for (const auto& [first, second] :
                 {std::pair(false, true), std::pair(true, false), std::pair(true, true)}) {
                auto holder = start(first, "lock.py " + kind + " SH 0");
                holder.await("held");
                VERIFY_PRINTS(start(second, "lock.py " + kind + " SH 0").finish(), "asking\nheld\n");
                VERIFY_PRINTS(start(second, "lock.py " + kind + " EX 5").finish(), "asking\nbusy\n");
                if (kind == "lockf") VERIFY_PRINTS(start(second, "lock.py lockf EX 10").finish(), "asking\nheld\n");
                auto waiter = start(second, "lock.py " + kind + " EX 0 wait");
                waiter.await("asking");
                QCOMPARE(holder.finish().code, 0);
                VERIFY_PRINTS(waiter.finish(), "asking\nheld\n");
            }
        }
    }

    void aDirectoryCanBeLockedAndAWaitCanBeInterrupted() {
        Run holder(shared->command({"flock", ".", "sh", "-c", "echo held; cat"}));
        holder.await("held");
        QCOMPARE(shared->exec("flock -w 0.2 . true").code, 1);
        holder.finish();
        VERIFY_PRINTS(shared->exec("flock -n . true"), "");
    }

    void aLockEndsWithAKilledHolderAndAfterItsFileHasLeftTheProject() {
        shared->write("away/locked", "");
        auto holder =
            shared->launch({"exec", "sh", "-c", "cd away; echo $$ >../pid; exec python3 ../lock.py lockf EX 0"});
        holder.await("held");
        shared->onHost("mv away ../away");
        const auto* attempt = "cd ../away; python3 ../project/lock.py lockf EX 0";
        QCOMPARE(shared->onHost(attempt), "asking\nbusy\n");
        shared->exec("kill -9 $(cat pid)");
        QCOMPARE(holder.finish().code, 137);
        QCOMPARE(shared->onHost(attempt), "asking\nheld\n");
    }

    void theGuestsLockOnTheProjectDoesNotHoldUpAnAnswer() {
        auto holder = shared->launch({"exec", "flock", ".", "sh", "-c", "echo held; cat"});
        holder.await("held");
        shared->write("airlock.local.toml", denyByDefault);
        QCOMPARE(shared->airlock({"reload"}).code, 0);
        shared->exec("curl -s http://blocked.mock.test");
        VERIFY_FAILS(shared->airlock({"approvals", "deny", "1", "--for", "me"}), 0, "Denied");
    }

    void bothSidesWriteOneSqliteDatabase() {
        std::array writers{start(true, "count.py journal.db delete 100"),
                           start(false, "count.py journal.db delete 100")};
        for (auto& writer : writers) writer.await("open");
        for (auto& writer : writers) writer.send("\n");
        for (auto& writer : writers) VERIFY_PRINTS(writer.finish(), "open\n");
        QCOMPARE(rowsIn(*shared, "journal.db"), "200 ok\n");
    }

    void inWalModeTheSidesTakeTurnsAndTheUserIsTold() {
        // On any file system, SQLite refuses one of two connections that switch a new database to WAL at once.
        auto first = start(true, "count.py own.db wal 30");
        first.await("open");
        auto second = start(true, "count.py own.db wal 30");
        second.await("open");
        for (auto* guest : {&first, &second}) guest->send("\n");
        for (auto* guest : {&first, &second}) VERIFY_PRINTS(guest->finish(), "open\n");
        QCOMPARE(rowsIn(*shared, "own.db"), "60 ok\n");

        auto holder = start(true, "count.py own.db wal 1");
        holder.await("open");
        QCOMPARE(rowsIn(*shared, "own.db"), "failed\n");
        holder.finish();
        QCOMPARE(rowsIn(*shared, "own.db"), "61 ok\n");

        auto host = start(false, "count.py wal.db wal 30");
        host.await("open");
        auto guest = start(true, "count.py wal.db wal 30");
        VERIFY_SOON(shared->read(".airlock/airlock.log"), "wal.db is open outside the sandbox");
        VERIFY_PRINTS(host.finish(), "open\n");
        VERIFY_PRINTS(guest.finish(), "open\n");
        QCOMPARE(rowsIn(*shared, "wal.db"), "60 ok\n");
        VERIFY_FAILS(shared->stop(), 0, "wal.db is open outside the sandbox");
    }

    void withoutTheKernelsPatchesTheGuestGetsTheLockToo() {
        prepare(shared.emplace(debian));
        shared->useUnpatchedKernel();
        auto holder = start(false, "lock.py flock EX 0");
        holder.await("held");
        VERIFY_PRINTS(shared->start("python3 lock.py flock EX 0"), "asking\nheld\n");
    }
};

QTEST_GUILESS_MAIN(LocksTest)
#include "locks_test.moc"
