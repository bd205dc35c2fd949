// The names of sandboxes, and the files in ~/.airlock/sandboxes.

#include "engine/state/sandbox_list.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

namespace {

std::string add(const Scratch& scratch, const std::filesystem::path& directory) {
    StateDirectory(scratch / directory).create();
    return SandboxList(scratch / "home")
        .add({.project = scratch / directory, .id = SandboxId::of(scratch / directory)});
}

} // namespace

class SandboxListTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aNameIsOneWordAndStaysWithItsProject() {
        const Scratch scratch;
        const std::vector<std::pair<std::string, std::string>> names{
            {"a/shop", "shop"},         {"b/shop", "shop-2"},
            {"c/Shop", "Shop-3"},       {"--my app;$(x)", "my-app---x-"},
            {"bücher%41", "bücher-41"}, {"bad\xff\x1b[m", "bad---m"},
            {"...", "sandbox"},         {"v1.json", "v1.json"}};
        for (int round = 0; round < 2; ++round) {
            for (const auto& [directory, name] : names) QCOMPARE(add(scratch, directory), name);
        }
        const SandboxList list(scratch / "home");
        for (const auto& [directory, name] : names) QCOMPARE(list.named(name).project, scratch / directory);

        remove_all(scratch / "a");
        QCOMPARE(list.all().size(), names.size() - 1);
        QCOMPARE(add(scratch, "b/shop"), "shop-2");
        QCOMPARE(add(scratch, "d/shop"), "shop");
    }

    void aDamagedEntryIsReplacedAndALaterOneIsLeftAlone() {
        const Scratch scratch;
        scratch.write("home/.airlock/sandboxes/one.json", "{\"version\": 1, \"proj");
        const auto later = scratch.write("home/.airlock/sandboxes/two.json", "{\"version\": 2}");
        QVERIFY(SandboxList(scratch / "home").all().empty());
        QCOMPARE(add(scratch, "one"), "one");
        QCOMPARE(add(scratch, "two"), "two-2");
        QCOMPARE(scratch.read(later), "{\"version\": 2}");
    }

    void aDirectoryThatGetsTheInodeOfAnOldProjectDoesNotMakeThatRun() {
        const Scratch scratch;
        const SandboxList list(scratch / "home");
        for (const char* name : {"old", "new"}) StateDirectory(scratch / name).create();
        list.add({.project = scratch / "old", .id = SandboxId::of(scratch / "new")});
        const SandboxLock lock(scratch / "home", SandboxLayout::of(scratch / "new"));
        add(scratch, "new");
        QVERIFY(list.isRunning(list.named("new")) && !list.isRunning(list.named("old")));
    }

    void version1OfAnEntryAndOfAnEndedRunOpenWhole() {
        const Project project;
        const auto stored = sourceDirectory() / "tests/stored";
        auto entry = project.read(stored / "sandbox-1.json");
        entry.replace(entry.find("/stored"), 7, project.path().string());
        project.scratch.write("home/.airlock/sandboxes/stored.json", entry);
        const auto run =
            project.scratch.write("home/.airlock/sandboxes/stored.run", project.read(stored / "sandbox-1.run"));
        StateDirectory(project.path()).create();
        VERIFY_HOLDS(project.airlock({"ls"}).out, "stored  stopped  -      -          512 MB");
        const auto outcome = project.airlock({"attach", "stored"});
        QCOMPARE(outcome.out, "out\n");
        VERIFY_FAILS(outcome, 7, "err\n");
        VERIFY_HOLDS(outcome.err, "stored.test:80");

        resize_file(run, file_size(run) / 2);
        VERIFY_FAILS(project.airlock({"attach", "stored"}), 1, "is damaged");
    }
};

QTEST_GUILESS_MAIN(SandboxListTest)
#include "sandbox_list_test.moc"
