// `airlock acp` runs `airlock run AGENT --for-editor` on pipes, and filters what passes. So the sandbox is started,
// joined and stopped just as for any run.

#include "app/cli/bridge_commands.h"
#include "app/terminal/signals.h"
#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/bridge/acp_filter.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"

#include <csignal>
#include <functional>
#include <future>
#include <mutex>
#include <poll.h>
#include <unistd.h>

namespace airlock {
namespace {

/// How long the agent has to exit after the editor has disconnected.
constexpr std::chrono::seconds agentExitGrace{5};
/// How long to wait for the editor's first request, so that a failed start can be reported in the response to it.
constexpr std::chrono::seconds firstRequestTimeout{2};
constexpr size_t keptErrorBytes = 2000;

/// Calls `take` with each chunk that is read, until the input ends.
void readPieces(int descriptor, const std::function<void(std::string_view)>& take) {
    std::string buffer(64 << 10, '\0');
    for (ssize_t count = 0; (count = os::retry([&] { return read(descriptor, buffer.data(), buffer.size()); })) > 0;)
        take({buffer.data(), static_cast<size_t>(count)});
}

/// A line over the limit is truncated to one byte more than the limit, so that the filter rejects it.
void readLines(int descriptor, const std::function<void(std::string_view)>& take) {
    std::string line;
    readPieces(descriptor, [&](std::string_view piece) {
        for (;;) {
            const size_t end = piece.find('\n');
            line += piece.substr(0, std::min(end, maxAcpMessageBytes + 1 - line.size()));
            if (end == piece.npos) return;
            take(std::exchange(line, {}));
            piece.remove_prefix(end + 1);
        }
    });
}

/// Held by shared_ptr, because its threads may still be blocked on a read when this process exits.
class AcpRelay {
public:
    void relayEditor() {
        readLines(STDIN_FILENO, [this](std::string_view line) {
            const auto [forward, reply] = filtered(&AcpFilter::fromEditor, line);
            std::call_once(firstLine, [this] { firstRequest.set_value(); });
            toAgent(forward);
            toEditor(reply);
        });
        const std::scoped_lock lock(agentWriting);
        input.writeEnd = nullptr;
    }

    void relayAgent() {
        readLines(output.readEnd, [this](std::string_view line) {
            const auto [forward, reply] = filtered(&AcpFilter::fromAgent, line);
            toEditor(forward);
            toAgent(reply);
        });
    }

    void relayErrors() {
        readPieces(errors.readEnd, [this](std::string_view piece) {
            send(STDERR_FILENO, printableLines(piece));
            lastErrors += piece;
            lastErrors.erase(0, lastErrors.size() - std::min(lastErrors.size(), keptErrorBytes));
        });
    }

    /// Fails the editor's pending requests with the exit code and the last errors, since editors do not show stderr.
    void reportEnd(int code) {
        if (code != 0) firstRequest.get_future().wait_for(firstRequestTimeout);
        const std::scoped_lock lock(filtering);
        toEditor(filter.failPending(
            trimmed("The agent exited with code " + std::to_string(code) + ". " + printableLines(lastErrors))));
    }

    Pipe input = Pipe::make();
    Pipe output = Pipe::make();
    Pipe errors = Pipe::make();

private:
    AcpFilter::Result filtered(AcpFilter::Result (AcpFilter::*side)(std::string_view), std::string_view line) {
        const std::scoped_lock lock(filtering);
        return (filter.*side)(line);
    }

    /// Write errors are ignored. If the peer has exited, the end of its output reports that.
    static void send(int descriptor, std::string_view text) {
        try {
            writeAll(descriptor, text, "a message");
        } catch (const Error&) {
            return;
        }
    }
    void toAgent(std::string_view line) {
        if (line.empty()) return;
        const std::scoped_lock lock(agentWriting);
        if (input.writeEnd != nullptr) send(input.writeEnd, line);
    }
    void toEditor(std::string_view line) {
        if (line.empty()) return;
        const std::scoped_lock lock(editorWriting);
        send(STDOUT_FILENO, line);
    }

    AcpFilter filter;
    std::mutex filtering;
    std::mutex agentWriting;
    std::mutex editorWriting;
    std::once_flag firstLine;
    std::promise<void> firstRequest;
    std::string lastErrors;
};

int awaitAgent(ChildProcess& run, int editorGone, Signals& signals) {
    pollfd watched[]{{.fd = run.exitDescriptor(), .events = POLLIN},
                     {.fd = signals.descriptor(), .events = POLLIN},
                     {.fd = editorGone, .events = POLLIN}};
    os::retry([&] { return poll(watched, std::size(watched), -1); });
    if (!run.waitFor(signals.take() ? std::chrono::seconds() : agentExitGrace)) run.signal(SIGTERM);
    return run.wait();
}

} // namespace

int acpCommand(const AcpArguments& arguments, CommandContext context) {
    std::vector<std::string> words{context.installation.prefix / "bin/airlock", "run", arguments.agent, "--for-editor"};
    if (!context.task.empty()) words.insert(words.end(), {"--task", context.task});
    words.emplace_back("--");
    words.insert(words.end(), arguments.command.begin(), arguments.command.end());
    if (!arguments.project.empty() && !std::filesystem::is_directory(arguments.project))
        throw Error("--project: " + arguments.project + " is not a directory.");

    const auto relay = std::make_shared<AcpRelay>();
    ChildProcess run({.arguments = words,
                      .environment = context.environment.assignments(),
                      .descriptors = {{STDIN_FILENO, relay->input.readEnd.get()},
                                      {STDOUT_FILENO, relay->output.writeEnd.get()},
                                      {STDERR_FILENO, relay->errors.writeEnd.get()}},
                      .directory = arguments.project});
    for (auto* childEnd : {&relay->input.readEnd, &relay->output.writeEnd, &relay->errors.writeEnd})
        *childEnd = nullptr;
    auto editorGone = Pipe::make();
    std::thread([relay, alive = editorGone.writeEnd.release()] {
        relay->relayEditor();
        close(alive);
    }).detach();
    int code = 0;
    {
        const std::jthread agent(&AcpRelay::relayAgent, relay);
        const std::jthread errors(&AcpRelay::relayErrors, relay);
        code = awaitAgent(run, editorGone.readEnd, context.signals);
    }
    relay->reportEnd(code);
    return code;
}

} // namespace airlock
