#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "tests/support/limits.h"
#include "tests/support/processes.h"
#include "tests/support/scratch.h"

#include <QTest>
#include <kj/exception.h>

#include <fcntl.h>
#include <sys/stat.h>

using namespace airlock;
namespace fs = std::filesystem;

class HostTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void untrustedTextStaysText() {
        QCOMPARE(printable("a\x1b[2J\n\x7f"), "a\\x1b[2J\\x0a\\x7f");
        QCOMPARE(printable("\xc2\x9b \xff \xe2\x82"), "\\xc2\\x9b \\xff \\xe2\\x82");
        QCOMPARE(printable(std::string{'\xe2', '\x80', '\xae'}), "\\xe2\\x80\\xae");
        QCOMPARE(printableLines("Grüße €\n\t\r"), "Grüße €\n\t\\x0d");
    }

    void anErrorKeepsItsTextWhenItIsDescribedAndThrownOn() {
        const auto describeAndThrow = [](const char* text) {
            try {
                throw kj::Exception(kj::Exception::Type::FAILED, __FILE__, __LINE__, kj::str(text));
            } catch (...) {
                describeCurrentException();
                throw;
            }
        };
        QCOMPARE(test::errorOf([&] { describeAndThrow("cut short"); }), "cut short");
        QCOMPARE(test::errorOf([&] { describeAndThrow(""); }), "an unknown error");
    }

    void sizesAreBinary() {
        QCOMPARE(formatSize(0), "0 B");
        QCOMPARE(formatSize(512 << 20), "512 MB");
        QCOMPARE(formatSize(3ULL << 29), "1.5 GB");
    }

    void pathsExpand() {
        QCOMPARE(expandPath("~", "/home/a", "/p"), fs::path("/home/a"));
        QCOMPARE(expandPath("~/x/", "/home/a", "/p"), fs::path("/home/a/x"));
        QCOMPARE(expandPath("~x/../y", "/home/a", "/p"), fs::path("/p/y"));
        QCOMPARE(expandPath("/", "/home/a", "/p"), fs::path("/"));
    }

    void readingRefusesWhatIsTooLongOrNoFile() {
        const test::Scratch scratch;
        writeFileAtomically(scratch / "five", "12345", 0600);
        QCOMPARE(readFile(scratch / "five", 5), "12345");
        QVERIFY_THROWS_EXCEPTION(Error, readFile(scratch / "five", 4));
        QVERIFY(!readFile(scratch / "absent", 5));
        mkfifo((scratch / "fifo").c_str(), 0600);
        QVERIFY_THROWS_EXCEPTION(Error, readFile(scratch / "fifo", 5));
    }

    void lockKeepsOthersOutUntilItIsDropped() {
        const test::Scratch scratch;
        auto held = FileLock::tryAcquire(scratch / "lock");
        QVERIFY(held);
        QVERIFY(!FileLock::tryAcquire(scratch / "lock", FileLock::Kind::Shared));
        held.reset();
        QVERIFY(FileLock::tryAcquire(scratch / "lock"));
    }

    void aMegabyteOfAHelpersOutputIsKept() {
        VERIFY_LIMIT(1 << 20, "cut", [](size_t n) {
            const auto result = runCommand({.arguments = {"/usr/bin/head", "-c", std::to_string(n), "/dev/zero"}});
            return result.code == 0 && result.output.size() == n ? "" : "cut";
        });
    }

    void childInheritsOnlyWhatItIsGivenAndEndsWithItsOwner() {
        const kj::AutoCloseFd leaky(fcntl(0, F_DUPFD, 40));
        QCOMPARE(runCommand({.arguments = {"/bin/ls", "/proc/self/fd"}}).output, "0\n1\n2\n3\n");
        QCOMPARE(runCommand({.arguments = {"/usr/bin/env"}, .environment = {"A=1"}}).output, "A=1\n");
        QVERIFY_THROWS_EXCEPTION(Error, runCommand({.arguments = {"/no/such/program"}}));
        const pid_t id = ChildProcess({.arguments = {"/bin/sleep", "1000"}}).id();
        QVERIFY(!test::isAlive(id));
    }
};

QTEST_GUILESS_MAIN(HostTest)
#include "host_test.moc"
