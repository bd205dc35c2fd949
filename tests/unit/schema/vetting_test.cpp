// The bounds on what a peer can make a channel and its streams hold, on both of their sides.
#include "schema/backlog.h"
#include "schema/channel.h"
#include "schema/vetting.h"
#include "tests/support/limits.h"

#include <QTest>
#include <capnp/rpc.capnp.h>
#include <capnp/serialize-async.h>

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

/// The rule that a peer breaks, if any, by sending while that many calls wait for it to read.
std::string breachWithUnread(size_t calls, size_t bytesEach) {
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    auto pipe = kj::newTwoWayPipe();
    Channel channel(*pipe.ends[0]);
    auto peer = channel.peer<capnp::Capability>();
    scope.poll(); // that message is on its way, and the rest queue behind it
    kj::Vector<capnp::RemotePromise<capnp::AnyPointer>> waiting;
    while (waiting.size() < calls) {
        auto call = peer.typelessRequest(1, 0, capnp::MessageSize{bytesEach / 8 + 2, 0}, {});
        call.initAs<capnp::Data>(bytesEach);
        waiting.add(call.send());
    }
    capnp::MallocMessageBuilder harmless;
    harmless.initRoot<capnp::rpc::Message>().initFinish();
    capnp::writeMessage(*pipe.ends[1], harmless).wait(scope);
    auto breach = channel.whenDisconnected();
    return breach.poll(scope) ? breach.wait(scope) : "";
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

    void whatAPeerHasNotReadIsBounded() {
        VERIFY_LIMIT(65536, "does not read", [](size_t n) { return breachWithUnread(n, 0); });
        // In megabytes, less each call's own overhead.
        VERIFY_LIMIT(96, "does not read", [](size_t n) { return breachWithUnread(n, (1 << 20) - 1024); });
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
