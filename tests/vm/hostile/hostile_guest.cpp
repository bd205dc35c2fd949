// Stands in for QEMU and for airlockd. It boots as they do. The command that it is then to run names an attack,
// and what it prints is how the host answered.
#include "schema/bytes.h"
#include "schema/channel.h"
#include "schema/guest_paths.h"
#include "schema/network.capnp.h"
#include "schema/remote_stream.h"
#include "schema/ssh_wire.h"
#include "schema/supervisor.capnp.h"
#include "tests/vm/hostile/raw_attacks.h"

#include <array>
#include <cmath>
#include <csignal>
#include <unistd.h>

namespace airlock::test {
namespace {

using namespace std::string_literals;

/// As QEMU inherits them.
constexpr int controlDescriptor = 3;
constexpr int networkDescriptor = 4;

struct Deaf final : rpc::ByteSink::Server {};

struct Attacker {
    using Reply = capnp::Response<rpc::HostNetwork::ConnectResults>;

    kj::Promise<Reply> connect(const std::string& name, uint16_t port) {
        auto call = host.connectRequest(capnp::MessageSize{64, 1});
        if (name.starts_with('/')) {
            call.initDestination().setForwardedSocket(name);
        } else {
            call.initDestination().initRemote().setHost({name.data(), name.size()});
            call.getDestination().getRemote().setPort(port);
        }
        call.initProcess().setName("\x1b[2J\a");
        call.setReplies(kj::heap<Deaf>());
        return call.send();
    }

    static kj::Promise<bool> write(rpc::ByteSink::Client sink, std::string_view data) {
        auto call = sink.writeRequest();
        call.setData(toData(data));
        return call.send().then([](auto&&) { return true; }, [](kj::Exception&&) { return false; });
    }

    /// It holds every connection that it gets.
    kj::Promise<std::string> connectOften() {
        std::vector<rpc::ByteSink::Client> open;
        for (int batch = 0; batch < 100; ++batch) {
            kj::Vector<kj::Promise<Reply>> replies;
            for (int index = 0; index < 1000; ++index)
                replies.add(connect("host" + std::to_string(batch * 1000 + index) + ".test", 443));
            for (auto& reply : co_await kj::joinPromises(replies.releaseAsArray())) {
                if (reply.getResult().isRequests()) open.push_back(reply.getResult().getRequests());
            }
        }
        co_return std::to_string(open.size()) + " open";
    }

    /// It keeps the capabilities of connections that have ended.
    kj::Promise<std::string> leakCapabilities() {
        for (std::vector<rpc::ByteSink::Client> kept;;) {
            const auto reply = co_await connect("leak.test", 7);
            if (!reply.getResult().isRequests()) continue;
            co_await write(kept.emplace_back(reply.getResult().getRequests()), "\0\0\0\0\n"s);
        }
    }

    /// Two windows' worth on each connection to a socket that is never read.
    kj::Promise<std::string> ignoreWindows() {
        const std::string piece(rpc::MAX_WRITE_BYTES, 'x');
        std::vector<rpc::ByteSink::Client> open;
        std::vector<kj::Promise<void>> writes;
        size_t refused = 0;
        for (int count = 0; count < 2000; ++count) {
            auto sink = open.emplace_back((co_await connect("/stalled", 0)).getResult().getRequests());
            for (int index = 0; index < (count % 10 == 0 ? 8 : 4); ++index)
                writes.push_back(
                    write(sink, piece).then([&](bool taken) { refused += taken ? 0 : 1; }).eagerlyEvaluate(nullptr));
        }
        co_return refused > 0 ? "cut off" : "all taken";
    }

    kj::Promise<std::string> spellOddly(uint16_t port) {
        std::string opened;
        for (const auto& name :
             {"allowed.test"s, "allowed.test\0.other.test"s, "allowed.test\0"s, "allowed.test\r\nX: y"s, ""s,
              "127.0.0.1"s, "127.1"s, "0x7f.1"s, "2130706433"s, "0177.0.0.1"s, "0"s, "0.0.0.0"s, "127.0.0.1."s,
              "::ffff:127.0.0.1"s, "[::ffff:7f00:1]"s, "::1%1"s, std::string(100'000, 'a'), "/stalled\0"s, "/other"s}) {
            const auto reply = co_await connect(name, port);
            if (!reply.getResult().isRequests()) continue;
            co_await write(reply.getResult().getRequests(), "GET / HTTP/1.0\r\n\r\n");
            opened += name + " ";
        }
        co_return opened;
    }

    /// Each message on many connections, none of whose answers it reads.
    kj::Promise<std::string> floodSocket(std::string path, std::vector<std::string> messages) {
        std::vector<rpc::ByteSink::Client> open;
        for (int round = 0; round < 150; ++round) {
            for (const auto& message : messages) {
                const auto reply = co_await connect(path, 0);
                if (reply.getResult().isRequests())
                    co_await write(open.emplace_back(reply.getResult().getRequests()), message);
            }
        }
        co_return "flooded";
    }

    kj::Promise<std::string> floodDesktop() {
        const auto post = [](const std::string& route, const std::string& body, size_t missing = 0) {
            return "POST " + route +
                   " HTTP/1.1\r\nHost: x\r\nContent-Length: " + std::to_string(body.size() + missing) + "\r\n\r\n" +
                   body;
        };
        return floodSocket(guestPaths::desktopSocket,
                           {post("/browser", "https://site.test/\x1b[2J"), post("/browser", "https://site.test/"),
                            post("/browser", "file:///etc/passwd"), post("/browser", "https://", 1ULL << 40),
                            post("/clipboard/png", std::string(60'000, 'x'), 1 << 30),
                            "GET /clipboard/text HTTP/1.0\r\n\r\n", "GET /sign-in/../openai HTTP/1.0\r\n\r\n",
                            "\0\xff\r\n\r\n"s});
    }

    kj::Promise<std::string> floodAgent() {
        const auto framed = [](const std::string& message) { return SshWriter().string(message).data; };
        return floodSocket(guestPaths::sshAgentSocket,
                           {"\xff\xff\xff\xff", framed(""),
                            framed("\x0d\xff\xff\xff\xff") + framed("\x13") +
                                framed(SshWriter().byte(13).string("key").string("data").uint32(0).data)});
    }

    kj::Promise<std::string> floodLog() {
        std::string lines;
        while (lines.size() < 100'000) lines += "error \x1b]0;title\a flood\n";
        for (int count = 0; count < 3000; ++count) co_await write(log, lines);
        co_return "logged";
    }

    kj::Promise<std::string> run(const std::vector<std::string>& command) {
        const auto& attack = command.front();
        if (attack == "connects") return connectOften();
        if (attack == "leak") return leakCapabilities();
        if (attack == "windows") return ignoreWindows();
        if (attack == "names") return spellOddly(std::stoi(command.at(1)));
        if (attack == "desktop") return floodDesktop();
        if (attack == "agent") return floodAgent();
        if (attack == "log") return floodLog();
        if (attack == "silence") pause();
        sendRaw(attack, networkDescriptor);
        return kj::NEVER_DONE;
    }

    rpc::HostNetwork::Client host{nullptr};
    rpc::ByteSink::Client log{nullptr};
};

class Attack final : public rpc::Process::Server {
public:
    Attack(Attacker& attacker, std::vector<std::string> command, rpc::Outputs::Reader outputs)
        : attacker(attacker), command(std::move(command)) {
        out.sendTo(outputs.getStandardOutput());
        errors.sendTo(outputs.getStandardError());
    }
    ~Attack() noexcept {}

protected:
    kj::Promise<void> wait(WaitContext) override {
        co_await out.write("begun\n", 6);
        co_await attacker.connect("", 0); // by its answer, that has left
        const auto result = co_await attacker.run(command);
        co_await out.write(result.data(), result.size());
        for (auto* stream : {&out, &errors}) stream->shutdownWrite();
    }

private:
    Attacker& attacker;
    std::vector<std::string> command;
    RemoteStream out;
    RemoteStream errors;
};

struct Supervisor final : rpc::Supervisor::Server {
    explicit Supervisor(Attacker& attacker) : attacker(attacker) {}

    kj::Promise<void> boot(BootContext call) override {
        attacker.log = call.getParams().getLog();
        return kj::READY_NOW;
    }
    kj::Promise<void> spawn(SpawnContext call) override {
        const auto given = call.getParams();
        call.getResults().setProcess(
            kj::heap<Attack>(attacker, toStrings(given.getSpec().getCommand()), given.getOutputs()));
        call.getResults().setInput(kj::heap<Deaf>());
        return kj::READY_NOW;
    }
    kj::Promise<void> stats(StatsContext call) override {
        auto stats = call.getResults();
        auto cores = stats.initCores(500'000);
        for (unsigned core = 0; core < 3; ++core) cores.set(core, std::array<float, 3>{NAN, -INFINITY, 1e30F}.at(core));
        stats.setLoad({NAN, INFINITY, -1, 4});
        stats.setMemoryUsed(UINT64_MAX);
        stats.setDiskUsed(UINT64_MAX);
        stats.setDiskTotal(UINT64_MAX);
        return kj::READY_NOW;
    }
    kj::Promise<void> setClock(SetClockContext) override { return kj::READY_NOW; }
    kj::Promise<void> endProcesses(EndProcessesContext) override { return kj::READY_NOW; }
    kj::Promise<void> shutdown(ShutdownContext) override { return kj::READY_NOW; }

    Attacker& attacker;
};

struct Network final : rpc::GuestNetwork::Server {
    explicit Network(Attacker& attacker) : attacker(attacker) {}

    kj::Promise<void> start(StartContext call) override {
        attacker.host = call.getParams().getHost();
        return kj::READY_NOW;
    }
    /// It never waits for a change.
    kj::Promise<void> listeners(ListenersContext call) override {
        uint16_t port = 0;
        for (auto listener : call.getResults().initListeners(400)) {
            listener.setPort(port++);
            listener.setAddress("\x1b[2J" + std::string(100, 'a'));
            listener.initProcess().setName("\x1b]0;title\a\n" + std::string(300, 'a'));
        }
        return kj::READY_NOW;
    }

    Attacker& attacker;
};

} // namespace
} // namespace airlock::test

int main() {
    using namespace airlock;
    using namespace airlock::test;
    std::signal(SIGPIPE, SIG_IGN);
    auto io = kj::setupAsyncIo();
    Attacker attacker;
    auto controlStream = io.lowLevelProvider->wrapSocketFd(controlDescriptor);
    auto networkStream = io.lowLevelProvider->wrapSocketFd(networkDescriptor);
    const Channel control(*controlStream, kj::heap<Supervisor>(attacker));
    const Channel network(*networkStream, kj::heap<Network>(attacker));
    kj::NEVER_DONE.wait(io.waitScope);
}
