// The bounds on what a peer can make a channel and its streams hold, on both of their sides.
#include "schema/backlog.h"
#include "schema/vetting.h"
#include "tests/support/limits.h"

#include <QTest>
#include <capnp/rpc.capnp.h>

using namespace airlock;

namespace {

void vetCall(uint32_t question, unsigned capabilities, uint32_t held) {
    capnp::MallocMessageBuilder message;
    auto call = message.initRoot<capnp::rpc::Message>().initCall();
    call.setQuestionId(question);
    for (auto entry : call.initParams().initCapTable(capabilities)) entry.setSenderHosted(held - 1);
    capnp::SegmentArrayMessageReader reader(message.getSegmentsForOutput());
    vetIncoming(reader);
}

} // namespace

class VettingTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void tablesAreBounded() {
        VERIFY_LIMIT(maxCalls, "too many calls", [](size_t n) { vetCall(n - 1, 0, 1); });
        VERIFY_LIMIT(4, "in one message", [](size_t n) { vetCall(0, n, 1); });
        VERIFY_LIMIT(maxCapabilities, "too many capabilities", [](size_t n) { vetCall(0, 1, n); });
    }

    void aGrowingBacklogFirstRationsAndThenRefuses() {
        Backlog held;
        VERIFY_LIMIT(Backlog::tightBytes, "rationed", [&](size_t n) {
            held.set(Backlog::smallBytes + n);
            return Backlog::ration(1 << 20) == 1 << 20 ? "" : "rationed";
        });
        VERIFY_LIMIT(Backlog::fullBytes, "refused", [&](size_t n) {
            held.set(Backlog::smallBytes + n);
            return Backlog::refuses(Backlog::smallBytes + 1) ? "refused" : "";
        });
        QVERIFY(!Backlog::refuses(Backlog::smallBytes));
    }
};

QTEST_GUILESS_MAIN(VettingTest)
#include "vetting_test.moc"
