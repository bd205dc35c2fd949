#include "engine/control/remote_process.h"

#include "schema/bytes.h"

namespace airlock {
namespace {

void setSize(rpc::TerminalSize::Builder builder, TerminalSize size) {
    builder.setRows(size.rows);
    builder.setColumns(size.columns);
}

rpc::ByteSink::Client open(kj::Own<RemoteStream>& stream) {
    stream = kj::heap<RemoteStream>();
    return stream->makeSink();
}

} // namespace

void RemoteProcess::describe(const ProcessRequest& request, rpc::ProcessSpec::Builder spec,
                             rpc::Outputs::Builder outputs) {
    fill(spec.initCommand(request.command.size()), request.command);
    fill(spec.initEnvironment(request.environment.size()), request.environment);
    spec.setDirectory(toData(request.directory));
    spec.setLogin(request.login);
    spec.setUtf8(request.utf8);
    if (request.terminal) {
        setSize(spec.getTerminal().getSize(), request.terminal->size);
        spec.getTerminal().setType(request.terminal->type.c_str());
        spec.getTerminal().setColours(request.terminal->colours.c_str());
        fill(spec.getTerminal().initIdentity(request.terminal->identity.size()), request.terminal->identity);
        outputs.setTerminal(open(terminal));
    }
    if (!request.terminal || !request.terminal->takesOutput) outputs.setStandardOutput(open(standardOutput));
    if (!request.terminal || !request.terminal->takesErrors) outputs.setStandardError(open(standardError));
}

kj::Promise<int> RemoteProcess::wait() {
    return process.waitRequest().send().then([](auto reply) { return reply.getCode(); });
}

kj::Promise<void> RemoteProcess::signal(int number) {
    auto call = process.signalRequest();
    call.setNumber(number);
    return call.send().ignoreResult();
}

kj::Promise<bool> RemoteProcess::hasForegroundJob() {
    return process.hasForegroundJobRequest().send().then([](auto reply) { return reply.getHasJob(); });
}

kj::Promise<void> RemoteProcess::resize(TerminalSize size) {
    auto call = process.resizeRequest();
    setSize(call.getSize(), size);
    return call.send().ignoreResult();
}

} // namespace airlock
