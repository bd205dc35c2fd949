#include "schema/channel.h"
#include "schema/remote_stream.h"

#include "tests/support/limits.h"

#include <QTest>

using namespace airlock;

namespace {

/// A writer and a reader, with a real RPC session between them.
struct Link {
    Link() { writer->sendTo(calling.peer<rpc::ByteSink>()); }

    std::string readAll() { return reader->readAllText().wait(io.waitScope).cStr(); }

    kj::AsyncIoContext io = kj::setupAsyncIo();
    kj::TwoWayPipe pipe = io.provider->newTwoWayPipe();
    kj::Own<RemoteStream> reader = kj::heap<RemoteStream>();
    kj::Own<Channel> serving = kj::heap<Channel>(*pipe.ends[0], reader->makeSink());
    Channel calling{*pipe.ends[1]};
    kj::Own<RemoteStream> writer = kj::heap<RemoteStream>();
};

} // namespace

class RemoteStreamTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void whatWasWrittenArrivesAfterTheWriterIsGone() {
        Link link;
        link.writer->write("last words", 10).wait(link.io.waitScope);
        link.writer->shutdownWrite();
        link.writer = nullptr;
        QCOMPARE(link.readAll(), "last words");
    }

    void writerWaitsForASlowReader() {
        Link link;
        std::string data;
        for (int number = 0; data.size() < size_t{4} * rpc::WINDOW_BYTES; ++number) data += std::to_string(number);
        auto written = link.writer->write(data.data(), data.size())
                           .then([&] { link.writer->shutdownWrite(); })
                           .eagerlyEvaluate(nullptr);
        QVERIFY(!written.poll(link.io.waitScope));
        QVERIFY(link.readAll() == data);
    }

    void senderThatIgnoresTheWindowIsCutOff() {
        Link link;
        auto sink = link.calling.peer<rpc::ByteSink>();
        kj::Vector<kj::Promise<void>> calls;
        for (size_t sent = 0; sent <= rpc::WINDOW_BYTES; sent += rpc::MAX_WRITE_BYTES) {
            auto call = sink.writeRequest();
            call.initData(rpc::MAX_WRITE_BYTES);
            calls.add(call.send().ignoreResult());
        }
        QVERIFY_THROWS_EXCEPTION(kj::Exception, calls.back().wait(link.io.waitScope));
        QVERIFY_THROWS_EXCEPTION(kj::Exception, link.readAll());
    }

    void theWindowHoldsOnBothSides() {
        const auto errorOf = [](const std::vector<size_t>& sizes) {
            Link link;
            auto sink = link.calling.peer<rpc::ByteSink>();
            kj::Vector<kj::Promise<void>> calls;
            for (const size_t size : sizes) {
                auto call = sink.writeRequest();
                call.initData(size);
                calls.add(call.send().ignoreResult());
            }
            if (calls.back().poll(link.io.waitScope)) calls.back().wait(link.io.waitScope);
        };
        constexpr size_t most = rpc::MAX_WRITE_BYTES;
        VERIFY_LIMIT(most, "window", [&](size_t n) { errorOf({n}); });
        VERIFY_LIMIT(rpc::WINDOW_WRITES, "window", [&](size_t n) { errorOf(std::vector<size_t>(n, 1)); });
        VERIFY_LIMIT(rpc::WINDOW_BYTES, "window",
                     [&](size_t n) { errorOf({most, most, most, most - 1, n + 1 - 4 * most}); });
    }

    void aMessageIsBounded() {
        // In kilobytes, with room for the call's own overhead. One that is read at all is past the stream's window.
        VERIFY_LIMIT(4095, "too large", [](size_t n) {
            Link link;
            auto call = link.calling.peer<rpc::ByteSink>().writeRequest();
            call.initData(n << 10);
            const auto fault = test::errorOf([&] { call.send().wait(link.io.waitScope); });
            return fault.contains("window") ? "" : "too large: " + fault;
        });
    }

    void lostSenderIsAnAbortAndNotAnEnd() {
        Link link;
        link.serving = nullptr;
        QVERIFY_THROWS_EXCEPTION(kj::Exception, link.readAll());
    }

    void lostReaderFailsTheWriter() {
        Link link;
        link.reader = nullptr;
        link.writer->write("x", 1).wait(link.io.waitScope);
        QVERIFY_THROWS_EXCEPTION(kj::Exception, link.writer->whenDelivered().wait(link.io.waitScope));
    }
};

QTEST_GUILESS_MAIN(RemoteStreamTest)
#include "remote_stream_test.moc"
