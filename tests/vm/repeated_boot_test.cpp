// A boot that hangs once in a while would be worse than one that always does.

#include "tests/support/project.h"

#include <QTest>

using namespace airlock::test;

class RepeatedBootTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void hundredBootsInARowPass() {
        const Project project("[vm]\ncpus = 2\n");
        for (int boot = 1; boot <= 100; ++boot) {
            VERIFY_PRINTS(project.start("echo >>/boots; wc -l </boots"), std::to_string(boot) + "\n");
        }
    }
};

int main(int count, char** arguments) {
    qputenv("QTEST_FUNCTION_TIMEOUT", "1800000");
    RepeatedBootTest test;
    return QTest::qExec(&test, count, arguments);
}
#include "repeated_boot_test.moc"
