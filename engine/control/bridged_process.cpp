#include "engine/control/bridged_process.h"

#include "schema/bytes.h"

namespace airlock {
namespace {

TerminalSize sizeOf(rpc::TerminalSize::Reader size) {
    return {size.getRows(), size.getColumns()};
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

    /// One end closed early. Dropping both streams has already notified the other end.
    void taskFailed(kj::Exception&&) override {}

    kj::Own<RemoteProcess> process;
    kj::TaskSet copies{*this};
};

} // namespace

ProcessRequest readProcessRequest(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs) {
    ProcessRequest request{toStrings(spec.getCommand()), toStrings(spec.getEnvironment()),
                           toString(spec.getDirectory()), spec.getLogin()};
    request.utf8 = spec.getUtf8();
    if (spec.hasTerminal()) {
        request.terminal = {sizeOf(spec.getTerminal().getSize()),   spec.getTerminal().getType().cStr(),
                            !outputs.hasStandardOutput(),           !outputs.hasStandardError(),
                            spec.getTerminal().getColours().cStr(), toStrings(spec.getTerminal().getIdentity())};
    }
    return request;
}

rpc::Process::Client bridge(kj::Own<RemoteProcess> process, kj::Own<RemoteStream> input, rpc::Outputs::Reader outputs) {
    return kj::heap<BridgedProcess>(kj::mv(process), kj::mv(input), outputs);
}

} // namespace airlock
