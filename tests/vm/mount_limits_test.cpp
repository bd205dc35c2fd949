// The limits on mounts that only a real VM shows, on both of their sides.
#include "tests/support/limits.h"
#include "tests/support/project.h"

#include <QTest>

#include <format>

using namespace airlock::test;

class MountLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void ofMountedFolders() {
        const auto mount = [](size_t n) {
            const Project project;
            std::string config = "mounts.copy = {source = '~/copy', target = '/copy'}\n"; // which takes no slot
            project.scratch.write("home/copy", "");
            for (size_t number = 0; number < n; ++number) {
                const auto name = std::to_string(number);
                config += "mounts.m" + name + " = {source = '~/" + name + "', target = '/m/" + name + "'}\n";
                project.scratch.write("home/" + name + "/file", "x");
            }
            project.write("airlock.toml", config);
            const auto outcome = project.start("cat /m/*/file");
            return outcome.out == std::string(n, 'x') ? "" : std::string(outcome.report());
        };
        // The last two each take another device's slot.
        for (const size_t count : {17, 18}) QCOMPARE(mount(count), "");
        VERIFY_LIMIT(19, "the limit is 19", mount);
    }

    void aFileThatIsSharedInPlaceTakesASlot() {
        VERIFY_LIMIT(18, "the limit is 19", [](size_t n) -> std::string {
            const Project project;
            resize_file(project.scratch.write("home/large", ""), (32 << 20) + 1);
            std::string config = "mounts.large = {source = '~/large', target = '/large'}\n";
            while (n-- > 0)
                config +=
                    std::format("mounts.m{0} = {{source = '~/{0}', target = '/m/{0}', missing = 'create-dir'}}\n", n);
            project.write("airlock.toml", config);
            const auto outcome = project.start("stat -c %s /large");
            return outcome.out == "33554433\n" ? "" : outcome.report();
        });
    }

    void ofAFileThatGrowsWhileItIsKeptInStep() {
        VERIFY_LIMIT(32 << 20, "grown past 32 MB", [](size_t n) -> std::string {
            const Project project("mounts.one = {source = '~/file', target = '/file'}");
            const auto source = project.scratch.write("home/file", "");
            const auto outcome = project.airlock({"start", "--", "truncate", "-s", std::to_string(n), "/file"});
            return file_size(source) == n ? "" : outcome.report();
        });
    }

    void copiesOfFilesHaveNoLimitTogether() {
        const Project project;
        std::string config;
        for (const std::string name : {"a", "b", "c"}) {
            config += std::format("mounts.{0} = {{source = '~/{0}', target = '/m/{0}', read_only = true}}\n", name);
            resize_file(project.scratch.write("home/" + name, ""), 32 << 20);
        }
        project.write("airlock.toml", config);
        VERIFY_PRINTS(project.start("cat /m/* | wc -c"), std::to_string(96 << 20) + "\n");
    }

    void aFileTooLargeToCopyIsSharedInPlace() {
        VERIFY_LIMIT(32 << 20, " /file virtiofs", [](size_t n) -> std::string {
            const Project project("mounts.one = {source = '~/file', target = '/file'}");
            resize_file(project.scratch.write("home/file", ""), n);
            const auto outcome = project.start("stat -c %s /file; grep ' /file virtiofs' /proc/mounts");
            const auto size = std::to_string(n) + "\n";
            return outcome.out.starts_with(size) ? outcome.out.substr(size.size()) : "not whole: " + outcome.err;
        });
    }
};

QTEST_GUILESS_MAIN(MountLimitsTest)
#include "mount_limits_test.moc"
