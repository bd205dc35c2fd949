#include "engine/sandbox/control_server.h"

#include "engine/host/error.h"
#include "engine/sandbox/log.h"
#include "schema/bytes.h"
#include "schema/channel.h"
#include "schema/control.capnp.h"

namespace airlock {
namespace {

TerminalSize sizeOf(rpc::TerminalSize::Reader size) {
    return {size.getRows(), size.getColumns()};
}

ProcessRequest requestOf(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs) {
    ProcessRequest request{toStrings(spec.getCommand()), toStrings(spec.getEnvironment()),
                           toString(spec.getDirectory()), spec.getLogin()};
    if (spec.hasTerminal()) {
        request.terminal = {sizeOf(spec.getTerminal().getSize()), spec.getTerminal().getType().cStr(),
                            !outputs.hasStandardOutput(), !outputs.hasStandardError(),
                            spec.getTerminal().getColours().cStr()};
    }
    return request;
}

kj::Promise<void> copy(kj::Own<RemoteStream> from, kj::Own<RemoteStream> to) {
    co_await from->pumpTo(*to).ignoreResult().exclusiveJoin(to->whenReaderGone());
    to->shutdownWrite();
}

class BridgedProcess final : public rpc::Process::Server, private kj::TaskSet::ErrorHandler {
public:
    BridgedProcess(kj::Own<RemoteProcess> guest, kj::Own<RemoteStream> input, rpc::Outputs::Reader outputs)
        : process(kj::mv(guest)) {
        copies.add(copy(kj::mv(input), kj::mv(process->input)));
        copyOutput(kj::mv(process->terminal), outputs.getTerminal());
        copyOutput(kj::mv(process->standardOutput), outputs.getStandardOutput());
        copyOutput(kj::mv(process->standardError), outputs.getStandardError());
    }

protected:
    kj::Promise<void> wait(WaitContext context) override { context.getResults().setCode(co_await process->wait()); }
    kj::Promise<void> signal(SignalContext context) override {
        return process->signal(context.getParams().getNumber());
    }
    kj::Promise<void> resize(ResizeContext context) override {
        return process->resize(sizeOf(context.getParams().getSize()));
    }

private:
    void copyOutput(kj::Own<RemoteStream> from, rpc::ByteSink::Client sink) {
        if (from.get() == nullptr) return;
        auto to = kj::heap<RemoteStream>();
        to->sendTo(kj::mv(sink));
        copies.add(copy(kj::mv(from), kj::mv(to)));
    }

    /// One end closed early. Dropping both streams has told the other.
    void taskFailed(kj::Exception&&) override {}

    kj::Own<RemoteProcess> process;
    kj::TaskSet copies{*this};
};

class Control final : public rpc::Control::Server {
public:
    explicit Control(ControlServer::Spawn& spawn) : spawn(spawn) {}

protected:
    kj::Promise<void> exec(ExecContext context) override {
        const auto call = context.getParams();
        auto input = kj::heap<RemoteStream>();
        context.getResults().setInput(input->makeSink());
        context.getResults().setProcess(kj::heap<BridgedProcess>(spawn(requestOf(call.getSpec(), call.getOutputs())),
                                                                 kj::mv(input), call.getOutputs()));
        return kj::READY_NOW;
    }

private:
    ControlServer::Spawn& spawn;
};

} // namespace

ControlServer::ControlServer(const std::filesystem::path& project, kj::AsyncIoContext& io, Spawn spawn)
    : socket(project), listener(io.lowLevelProvider->wrapListenSocketFd(socket.descriptor())), spawn(std::move(spawn)) {
}

kj::Promise<void> ControlServer::serve() {
    for (;;) clients.add(serveClient(co_await listener->accept()));
}

kj::Promise<void> ControlServer::serveClient(kj::Own<kj::AsyncIoStream> connection) {
    Channel channel(*connection, kj::heap<Control>(spawn));
    co_await channel.whenDisconnected();
}

void ControlServer::taskFailed(kj::Exception&& fault) {
    writeLog(LogLevel::Warn, "a client of the control socket failed: " + describe(fault));
}

} // namespace airlock
