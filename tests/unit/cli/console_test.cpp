// airlock's own messages, as they reach stderr.
#include "app/cli/console.h"
#include "engine/base/files.h"
#include "tests/support/limits.h"
#include "tests/support/scratch.h"

#include <QTest>

#include <fcntl.h>
#include <unistd.h>

using namespace airlock;
using namespace airlock::test;

class ConsoleTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void noticesThatWaitPastTheLimitAreCounted() {
        VERIFY_LIMIT(100, "Warning: 1 later notice could not be shown.", [](size_t n) {
            const Scratch scratch;
            const kj::AutoCloseFd saved(dup(STDERR_FILENO));
            dup2(openFile(scratch.write("stderr", ""), O_WRONLY), STDERR_FILENO);
            Console console({}, false);
            console.holdBack(true);
            while (n-- > 0) console.publish(NoticeEvent{.text = "x"});
            console.holdBack(false);
            dup2(saved, STDERR_FILENO);
            return scratch.read("stderr").substr(200);
        });
    }
};

QTEST_GUILESS_MAIN(ConsoleTest)
#include "console_test.moc"
