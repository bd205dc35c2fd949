// The limits on what the monitor keeps, on both of their sides.
#include "app/dashboard/dashboard.h"
#include "app/monitor/guest_screen.h"
#include "tests/support/limits.h"

#include <QTest>

using namespace airlock;

class MonitorLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void ofTheLists() {
        const auto lossOf = [](size_t count, auto event, auto list) {
            Dashboard dashboard({.requests = 3, .connections = 5});
            while (++event.id <= count) dashboard.take(event);
            return (dashboard.*list).rows().contains(1) ? "" : "the oldest is lost";
        };
        VERIFY_LIMIT(3, "lost", [&](size_t n) { return lossOf(n, RequestEvent(), &Dashboard::requests); });
        VERIFY_LIMIT(5, "lost", [&](size_t n) { return lossOf(n, ConnectionEvent(), &Dashboard::connections); });
    }

    void ofTheScrollback() {
        VERIFY_LIMIT(1000, "lost", [](size_t n) {
            GuestScreen screen(2, 80, 1000);
            for (size_t line = 0; line <= n; ++line) screen.print("line\r\n");
            screen.scroll(2000);
            return screen.linesScrolled() == n ? "" : "lost";
        });
    }

    void ofAnswersThatTheGuestDoesNotRead() {
        // Each is four bytes.
        VERIFY_LIMIT(4 << 20, "dropped", [](size_t n) {
            GuestScreen screen(2, 80, 0);
            screen.print(QByteArray("\x1b[5n").repeated(static_cast<qsizetype>(n)).toStdString());
            return screen.takeReplies().size() == 4 * n ? "" : "dropped";
        });
    }
};

QTEST_GUILESS_MAIN(MonitorLimitsTest)
#include "limits_test.moc"
