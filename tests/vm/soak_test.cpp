// Many sandboxes at once, and one for long.
#include "tests/support/processes.h"
#include "tests/vm/internet.h"

#include <QTest>

#include <list>
#include <thread>

using namespace airlock::test;

namespace {

struct Use {
    long descriptors = 0;
    long kilobytes = 0;
};

/// Of the process whose folder in /proc it is given.
constexpr const char* measure = "ls $0/fd | wc -l; awk '/RssAnon/ { print $2 }' $0/status";

Use useIn(const Outcome& outcome) {
    Use use;
    if (std::sscanf(outcome.out.c_str(), "%ld %ld", &use.descriptors, &use.kilobytes) != 2) // NOLINT(cert-err34-c)
        throw std::runtime_error(outcome.report());
    return use;
}

} // namespace

class SoakTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void eightSandboxesShareOneCache() {
        Internet internet;
        const auto image = internet.publishDebian("debian");
        std::list<Project> projects;
        std::list<Run> runs;
        for (int number = 0; number < 8; ++number) {
            auto& project = projects.emplace_back(image);
            project.environment = projects.front().environment;
            runs.push_back(project.launch(
                {"start", "-q", "--", "sh", "-c", "echo $0 >/own; echo up; cat; cat /own", std::to_string(number)}));
        }
        for (auto& run : runs) run.await("up\n");
        VERIFY_FAILS(projects.front().airlock({"images", "prune"}), 0, "no unused images");
        for (int number = 0; auto& run : runs) VERIFY_PRINTS(run.finish(), "up\n" + std::to_string(number++) + "\n");
        QCOMPARE(QByteArray::fromStdString(projects.front().airlock({"images", "list", "--json"}).out).count("\"id\""),
                 1);
    }

    void twentyMinutesOfWorkLeaveNothingBehind() {
        constexpr int rounds = 1000;
        const MockSite site;
        Project project(
            "[network.middleware.header]\ntarget = ['mock.test']\nscript = 'req:setHeader(\"X-Added\", \"1\")'\n");
        site.introduce(project);
        const auto host = "/proc/" + std::to_string(serviceOf(project.boot()));
        const auto uses = [&] {
            return std::array{useIn(Run(project.command({"sh", "-c", measure, host})).finish()),
                              useIn(project.airlock({"exec", "sh", "-c", measure, "/proc/1"}))};
        };
        // A hundred requests on four connections.
        const auto work = [&] {
            return project.exec(
                "curl -sfZ --parallel-max 4 --parallel-immediate 'https://mock.test/[1-100]' | grep -c X-Added");
        };
        for (int round = 0; round < 20; ++round) VERIFY_PRINTS(work(), "100\n");
        const auto before = uses();
        const auto began = std::chrono::steady_clock::now();
        for (int round = 1; round <= rounds; ++round) {
            VERIFY_PRINTS(work(), "100\n");
            std::this_thread::sleep_until(began + std::chrono::milliseconds(20 * 60 * 1000) * round / rounds);
        }
        const auto after = uses();
        for (const size_t side : {0, 1}) {
            qInfo("%s: %ld descriptors and %ld KB, then %ld and %ld KB", side == 0 ? "host" : "guest",
                  before.at(side).descriptors, before.at(side).kilobytes, after.at(side).descriptors,
                  after.at(side).kilobytes);
            QVERIFY(after.at(side).descriptors <= before.at(side).descriptors);
            // The allocator keeps a little. This is 20 bytes a request.
            QVERIFY(after.at(side).kilobytes <= before.at(side).kilobytes + 2000);
        }
    }
};

QTEST_GUILESS_MAIN(SoakTest)
#include "soak_test.moc"
