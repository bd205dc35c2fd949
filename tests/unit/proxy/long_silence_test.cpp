// Silences in real time: an open stream has no idle limit, but its set-up has.

#include "engine/proxy/base/limits.h"
#include "tests/support/verify.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class LongSilenceTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void eventsGoOnAfterASilenceLongerThanEveryTimeOut() {
        Rig rig;
        const auto origin = startPython(rig.scratch, "http", &rig.originCa);
        rig.route("mock.test", origin.port);
        const auto silence = std::to_string(limits::handshakeTime / kj::SECONDS + 15);
        const auto seen = rig.python(
            "import socket, ssl, time\n"
            "def get(path):\n"
            "    peer = socket.create_connection(('127.0.0.1', port))\n"
            "    peer = ssl.create_default_context(cafile=ca).wrap_socket(peer, server_hostname='mock.test')\n"
            "    peer.sendall(b'GET %b HTTP/1.1\\r\\nHost: mock.test\\r\\n\\r\\n' % path)\n"
            "    return peer.makefile()\n"
            "events = (line for line in get(b'/events') if line.startswith('data'))\n"
            "print(next(events), end='')\n"
            "time.sleep(" +
            silence +
            ")\n"
            "get(b'/next').readline()\n"
            "print(next(events), end='')\n");
        QCOMPARE(seen, "data: 0\ndata: 1\n");
    }

    void anOriginThatStallsInItsHandshakeIsNamedAndWorksOnceItIsBack() {
        Rig rig;
        const auto port = freePort();
        rig.route("mock.test", port);
        {
            const auto silent = startPython(rig.scratch, "digest", nullptr, port);
            const auto reply = rig.curl({"-i", "https://mock.test/"}).output;
            VERIFY_HOLDS(reply, " 502 ");
            VERIFY_HOLDS(reply, "mock.test");
            VERIFY_HOLDS(reply, "the handshake timed out");
        }
        const auto origin = startPython(rig.scratch, "http", &rig.originCa, port);
        QCOMPARE(rig.curl({"https://mock.test/bytes?5"}).output.size(), 5U);
    }
};

QTEST_GUILESS_MAIN(LongSilenceTest)
#include "long_silence_test.moc"
