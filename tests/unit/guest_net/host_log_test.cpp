#include "guest/host_log.h"
#include "schema/channel.h"
#include "schema/remote_stream.h"
#include "tests/support/limits.h"

#include <QTest>

using namespace airlock;

class HostLogTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aLineIsDroppedWhileTooMuchWaits() {
        VERIFY_LIMIT(65536, "dropped", [](size_t n) {
            auto io = kj::setupAsyncIo();
            auto pipe = io.provider->newTwoWayPipe();
            RemoteStream received;
            const Channel host(*pipe.ends[0], received.makeSink());
            Channel channel(*pipe.ends[1]);
            guest::HostLog log;
            log.connect(channel.peer<rpc::ByteSink>(), rpc::LogLevel::WARN);
            const auto say = [&](const std::string& text) {
                log.logMessage(kj::LogSeverity::WARNING, "", 0, 0, kj::str(text.c_str()));
            };
            say(std::string(n - strlen("warn \n"), 'x'));
            say("2");
            io.waitScope.poll();
            say("3");
            std::string text(n + strlen("warn 2\n"), 0);
            received.read(text.data(), text.size()).wait(io.waitScope);
            return text.ends_with("x\nwarn 2\n") ? "" : text.ends_with("x\nwarn 3\n") ? "dropped" : "garbled";
        });
    }
};

QTEST_GUILESS_MAIN(HostLogTest)
#include "host_log_test.moc"
