#include "tests/support/service.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "tests/support/scratch.h"

#include <algorithm>
#include <arpa/inet.h>
#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <thread>

namespace airlock::test {
namespace {

sockaddr_in loopback(uint16_t port) {
    return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

bool endsWithin(const ChildProcess& process, int milliseconds) {
    pollfd exit{.fd = process.exitDescriptor(), .events = POLLIN};
    return poll(&exit, 1, milliseconds) > 0;
}

Command loggingTo(Command command, int output) {
    command.descriptors = {{1, output}, {2, output}};
    return command;
}

} // namespace

bool eventually(const std::function<bool()>& condition, std::chrono::seconds limit) {
    const auto deadline = std::chrono::steady_clock::now() + limit;
    for (;;) {
        const auto began = std::chrono::steady_clock::now();
        if (condition()) return true;
        const auto now = std::chrono::steady_clock::now();
        if (now > deadline) return false;
        // Otherwise a condition that starts a program would take a core from the process being waited for.
        std::this_thread::sleep_for(std::clamp<std::chrono::nanoseconds>(
            2 * (now - began), std::chrono::milliseconds(10), std::chrono::milliseconds(200)));
    }
}

uint16_t freePort() {
    const kj::AutoCloseFd probe(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    auto address = loopback(0);
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    if (bind(probe, generic, size) != 0 || getsockname(probe, generic, &size) != 0)
        throwSystemError("cannot find a free port");
    return ntohs(address.sin_port);
}

bool isListening(uint16_t port) {
    const kj::AutoCloseFd probe(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    const auto address = loopback(port);
    return connect(probe, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

Command commandFor(std::vector<std::string> arguments, const Environment& environment) {
    const Installation system{"/nonexistent", builtInstallation().searchPath};
    if (!arguments.front().starts_with('/')) arguments.front() = system.helper(arguments.front());
    Command command{.arguments = std::move(arguments)};
    for (const auto& [name, value] : environment.variables) command.environment.push_back(name + "=" + value);
    if (!environment.get("PATH")) command.environment.push_back("PATH=" + system.searchPath);
    return command;
}

std::string runTool(std::vector<std::string> arguments, const Environment& environment) {
    const auto name = arguments.front();
    auto result = runCommand(commandFor(std::move(arguments), environment));
    if (result.code != 0) throw Error(name + " exited with " + std::to_string(result.code) + ":\n" + result.output);
    return std::move(result.output);
}

Service::Service(std::vector<std::string> arguments, uint16_t port, const std::filesystem::path& log,
                 const Environment& environment)
    : output(openFile(log, O_WRONLY | O_CREAT | O_APPEND)),
      process(loggingTo(commandFor(arguments, environment), output)) {
    if (!eventually([&] { return endsWithin(process, 0) || isListening(port); }) || endsWithin(process, 0)) {
        throw Error(arguments.front() + " did not start:\n" + readFile(log, 1 << 24).value_or(""));
    }
}

Service::~Service() {
    process.signal(SIGTERM); // so that it ends its workers
    endsWithin(process, 5000);
}

} // namespace airlock::test
