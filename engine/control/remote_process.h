// A process in the guest, as the host sees it. The same in the service and, through the control socket, in a client.
#pragma once

#include "schema/remote_stream.h"
#include "schema/supervisor.capnp.h"

#include <optional>
#include <string>
#include <vector>

namespace airlock {

struct TerminalSize {
    uint16_t rows = 24;
    uint16_t columns = 80;

    bool operator==(const TerminalSize&) const = default;
};

struct TerminalRequest {
    TerminalSize size;
    /// The host's TERM.
    std::string type;
    /// Whether these go to the terminal too, rather than through a pipe of their own.
    bool takesOutput = true;
    bool takesErrors = true;
    /// The host's COLORTERM.
    std::string colours;
    /// NAME=value for TERM_PROGRAM and the like. The sandbox's environment overrides them.
    std::vector<std::string> identity;
};

struct ProcessRequest {
    std::vector<std::string> command;
    /// NAME=value entries that override the sandbox's environment.
    std::vector<std::string> environment;
    std::string directory;
    bool login = false;
    std::optional<TerminalRequest> terminal;
    /// Asks for a UTF-8 locale, unless the sandbox's environment sets a locale.
    bool utf8 = false;
};

/// Destroying this object hangs up on the process.
class RemoteProcess {
public:
    /// Fills in and sends a call of the form of `Supervisor.spawn`. Does not wait for it.
    template <typename Call>
    static kj::Own<RemoteProcess> start(Call call, const ProcessRequest& request) {
        auto process = kj::heap<RemoteProcess>();
        process->describe(request, call.getSpec(), call.getOutputs());
        auto reply = call.send();
        process->process = reply.getProcess();
        process->input->sendTo(reply.getInput());
        return process;
    }

    /// Fills in such a call, and opens the outputs.
    void describe(const ProcessRequest& request, rpc::ProcessSpec::Builder spec, rpc::Outputs::Builder outputs);

    /// The exit code; 128 + n after signal n. The outputs may go on after it.
    kj::Promise<int> wait();
    /// Resolves once the guest has sent the signal. `number` is a Linux signal number.
    kj::Promise<void> signal(int number);
    kj::Promise<void> resize(TerminalSize size);
    /// Whether it is a shell that is running a command.
    kj::Promise<bool> hasForegroundJob();

    kj::Own<RemoteStream> input = kj::heap<RemoteStream>();
    /// Each is null unless the request calls for it. Dropping one closes it in the guest.
    kj::Own<RemoteStream> terminal;
    kj::Own<RemoteStream> standardOutput;
    kj::Own<RemoteStream> standardError;

private:
    rpc::Process::Client process{nullptr};
};

} // namespace airlock
