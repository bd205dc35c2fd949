// No client blocks the service or another client, whether it stalls, floods, dies or has another version.

#include "engine/base/error.h"
#include "engine/control/control_socket.h"
#include "schema/channel.h"
#include "schema/control.capnp.h"
#include "tests/support/processes.h"
#include "tests/vm/service/detached_project.h"

#include <capnp/rpc.capnp.h>
#include <capnp/serialize.h>

#include <QTest>

#include <csignal>
#include <sys/socket.h>

using namespace airlock;
using namespace airlock::test;

namespace {

kj::AutoCloseFd connectTo(const Project& project) {
    return connectToNearestSandbox(project.path(), project.environment.home()).socket;
}

/// False once the other end has hung up.
bool sendAll(int socket, std::string_view bytes) {
    return send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes);
}

std::string bytesOf(capnp::MessageBuilder& message) {
    const auto words = capnp::messageToFlatArray(message);
    return {words.asChars().begin(), words.asChars().end()};
}

/// The call to `Control.describe` with this number, on the capability that call 0 has asked for.
std::string describeCall(uint32_t number) {
    capnp::MallocMessageBuilder message;
    if (number == 0) {
        message.initRoot<capnp::rpc::Message>().initBootstrap();
        return bytesOf(message);
    }
    auto call = message.initRoot<capnp::rpc::Message>().initCall();
    call.setQuestionId(number);
    call.initTarget().initPromisedAnswer();
    call.setInterfaceId(capnp::typeId<rpc::Control>());
    call.setMethodId(1);
    return bytesOf(message);
}

uint64_t residentMegabytes(const Project& project, pid_t process) {
    const auto status = project.read("/proc/" + std::to_string(process) + "/status");
    return std::stoull(status.substr(status.find("VmRSS:") + 6)) >> 10;
}

} // namespace

class BadClientsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void anOwnerThatIsSuspendedOrNotReadHoldsNothingUpAndLosesNothing_data() {
        QTest::addColumn<bool>("isSuspended");
        QTest::addColumn<bool>("sharesPipe");
        QTest::newRow("suspended") << true << false;
        QTest::newRow("not read") << false << false;
        QTest::newRow("warned") << false << true; // airlock's own warning goes to the pipe that is full
    }
    void anOwnerThatIsSuspendedOrNotReadHoldsNothingUpAndLosesNothing() {
        QFETCH(const bool, isSuspended);
        QFETCH(const bool, sharesPipe);
        const DetachedProject project("network.policy = 'deny-by-default'\n");
        const auto script = "echo up; " + awaitGo + "head -c 9000000 /dev/zero; touch written; exec sleep 1000";
        auto owner =
            sharesPipe
                ? Run(project.command({"sh", "-c", R"(exec "$0" start -- sh -c "$1" 2>&1)", project.program, script}))
                : project.launch({"start", "-q", "--", "sh", "-c", script});
        owner.await("up\n");
        if (isSuspended) owner.signal(SIGSTOP);
        project.write("go", "");
        VERIFY_PRINTS(project.exec("curl -so /dev/null http://blocked.test/; echo reached"), "reached\n");
        VERIFY_FAILS(project.exec("echo >>airlock.toml"), 1, "airlock.toml");
        VERIFY_HOLDS(project.airlock({"approvals"}).out, "blocked.test");
        QVERIFY(!exists(project.path() / "written"));
        if (isSuspended) {
            owner.signal(SIGCONT);
            QVERIFY(eventually([&] { return owner.collect(), owner.output().size() == 9'000'003; }));
            owner.signal(SIGSTOP);
        }
        VERIFY_FAILS(project.airlock({"stop"}), 0, "stopped");
        VERIFY_PRINTS(project.start("echo next"), "next\n");
        if (!isSuspended && !sharesPipe) QVERIFY(eventually([&] { return !isAlive(owner.id()); }));
        owner.signal(SIGCONT);
        QCOMPARE(owner.finish().code, 128 + SIGTERM);
    }

    void aStalledClientStopsNeitherTheCommandNorAnotherAndIsKeptLittle() {
        const DetachedProject project;
        QCOMPARE(project.detach("echo up; " + awaitGo + "head -c 60000000 /dev/zero; echo end; read line; exit 4").code,
                 0);
        auto stalled = project.launch({"attach"});
        auto killed = project.launch({"attach"});
        auto reader = project.launch({"attach"});
        for (auto* client : {&stalled, &killed, &reader}) client->await("up\n");
        stalled.signal(SIGSTOP);
        const auto before = residentMegabytes(project, project.service());
        project.write("go", "");
        killed.signal(SIGKILL);
        QVERIFY(eventually([&] { return reader.collect(), reader.output().ends_with("end\n"); }));
        QCOMPARE(reader.output().size(), 60'000'007U);
        QVERIFY(isSanitized || residentMegabytes(project, project.service()) < before + 25);

        const auto late = project.airlock({"attach"}, "\n");
        QVERIFY(late.code == 4 && late.out.ends_with("end\n"));
        QVERIFY(late.out.size() > 900 << 10 && late.out.size() <= 1 << 20);
        stalled.signal(SIGCONT);
        const auto resumed = stalled.finish();
        QVERIFY(resumed.out.ends_with("end\n") && resumed.out.size() < 10 << 20);
        QVERIFY2(resumed.code == 4 && resumed.err.contains("some output is left out"), resumed.err.c_str());
    }

    void aSuspendedOwnersTerminalDoesNotHoldUpASecondOne() {
        const DetachedProject project;
        auto owner = project.launch(
            {"start", "--", "sh", "-c", "echo up; " + awaitGo + "head -c 6000000 /dev/zero; echo end; cat"}, Window{});
        owner.await("up");
        auto second = project.launch({"attach"}, Window{});
        second.await("up");
        owner.signal(SIGSTOP);
        project.write("go", "");
        QVERIFY(eventually([&] { return second.collect(), second.output().ends_with("end\r\n"); }, patience));
        owner.signal(SIGCONT);
        QVERIFY(eventually([&] { return owner.collect().out.ends_with("end\r\n"); }));

        owner.signal(SIGSTOP);
        second.send("\x04");
        QCOMPARE(second.finish().code, 0);
        owner.signal(SIGCONT);
        QCOMPARE(owner.finish().code, 0);
    }

    void junkFloodsAndOtherVersionsAreRefusedWhileOthersAreServed() {
        DetachedProject project;
        const auto& owner = project.boot();
        std::vector<kj::AutoCloseFd> idle;
        for (const std::string_view start :
             {"", "GET / HTTP/1.1\r\n\r\n", "\xff\xff\xff\xff\xff\xff\xff\xff", "\x01"}) {
            for (int count = 0; count < 50; ++count) sendAll(idle.emplace_back(connectTo(project)), start);
        }
        VERIFY_PRINTS(project.exec("echo served"), "served\n");

        const auto flooder = connectTo(project);
        uint32_t sent = 0;
        while (sent < 1'000'000 && sendAll(flooder, describeCall(sent))) {
            if (++sent == 2000) VERIFY_PRINTS(project.exec("echo served"), "served\n");
        }
        QVERIFY2(sent > 2000 && sent < 100'000, std::to_string(sent).c_str());
        QVERIFY(isSanitized || residentMegabytes(project, serviceOf(owner)) < 100);
        VERIFY_HOLDS(project.read(".airlock/airlock.log"), "was cut off");
        VERIFY_PRINTS(project.exec("echo served"), "served\n");

        auto io = kj::setupAsyncIo();
        auto stream = io.lowLevelProvider->wrapSocketFd(connectTo(project));
        Channel channel(*stream);
        auto control = channel.peer<rpc::Control>();
        const auto refusalOf = [&](auto call) {
            return call.send()
                .then([](auto&&) { return std::string(); }, [](kj::Exception&& error) { return describe(error); })
                .wait(io.waitScope);
        };
        const auto greet = [&](uint32_t version, uint32_t oldest) {
            auto call = control.helloRequest();
            call.setVersion(version);
            call.setOldestVersion(oldest);
            return refusalOf(kj::mv(call));
        };
        QCOMPARE(refusalOf(control.describeRequest()), ""); // as the first release calls it, with no greeting
        auto answer = control.decideRequest();
        answer.setHost("a.test");
        answer.setPort(80);
        answer.initAnswer().setSpan(99);
        VERIFY_HOLDS(refusalOf(kj::mv(answer)), "different versions");
        QCOMPARE(greet(rpc::CONTROL_VERSION + 5, rpc::CONTROL_VERSION), "");
        VERIFY_HOLDS(greet(rpc::CONTROL_VERSION + 5, rpc::CONTROL_VERSION + 1), "started by an older version");
        VERIFY_HOLDS(refusalOf(control.describeRequest()), "started by an older version");
        VERIFY_PRINTS(project.exec("echo served"), "served\n");
        QCOMPARE(refusalOf(control.stopRequest()), "");
        QVERIFY(eventually([&] { return !isAlive(owner.id()); }));
        QCOMPARE(project.stop().code, 128 + SIGTERM);
    }
};

QTEST_GUILESS_MAIN(BadClientsTest)
#include "bad_clients_test.moc"
