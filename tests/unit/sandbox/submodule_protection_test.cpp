// Which files of a submodule are protected.
#include "engine/sandbox/plan/protection.h"
#include "tests/support/scratch.h"

#include <QTest>
#include <algorithm>

using namespace airlock;

class SubmoduleProtectionTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theGitfileIsProtectedWhenGitQuotesItsPath() {
        const test::Scratch scratch;
        scratch.write("project/.git/modules/lib/config", "[core]\n\tworktree = \"../../../c#\"\n");
        const auto root = canonical(scratch.path());
        const auto protection = Protection::of({}, root / "project", root / "home", root / "cache");
        QVERIFY(std::ranges::contains(protection.guarded, root / "project/c#/.git"));
    }
};

QTEST_GUILESS_MAIN(SubmoduleProtectionTest)
#include "submodule_protection_test.moc"
