// The watch over protected paths, for hosts that cannot guard them.
#include "engine/base/text.h"
#include "engine/sandbox/files/change_watch.h"
#include "tests/support/scratch.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class ChangeWatchTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void itNamesWhatWasChangedAddedOrRemovedAndNothingElse() {
        const Scratch scratch;
        for (const char* name : {"config", "hooks/kept", "hooks/removed"}) scratch.write(name, "old");
        const ChangeWatch watch({scratch / "config", scratch / "hooks", scratch / "missing"});
        scratch.write("unwatched", "new");
        QCOMPARE(join(watch.changed()), "");

        const std::vector<std::string> expected{scratch.write("config", "longer"), scratch.write("hooks/added", "new"),
                                                scratch.write("missing", "new"), scratch / "hooks/removed"};
        remove(scratch / "hooks/removed");
        QCOMPARE(join(watch.changed()), join(expected));
    }
};

QTEST_GUILESS_MAIN(ChangeWatchTest)
#include "change_watch_test.moc"
