#include "linux/vm/helper.h"

#include "linux/leash/leash.h"
#include "linux/vm/jail.h"

#include <unistd.h>

namespace airlock {
namespace {

/// Room for an error message and the register dumps that follow it, one for each CPU.
constexpr size_t maxTailBytes = 64 << 10;

} // namespace

Helper::Helper(const HelperCommand& helper, const Jail& jail, kj::AsyncIoContext& io) {
    auto command = helper.command;
    command.arguments = jail.commandFor(command.arguments, helper.jailOptions);
    // QEMU looks for firmware in its working directory first, and the guest can write the project.
    command.directory = "/";
    auto output = Pipe::make();
    command.descriptors[STDOUT_FILENO] = command.descriptors[STDERR_FILENO] = output.writeEnd;
    process = kj::heap<ChildProcess>(command);
    ended = watch(io.lowLevelProvider->wrapInputFd(kj::mv(output.readEnd)), helper.name).fork();
}

Helper::~Helper() noexcept(false) {
    kill();
    process->wait();
}

void Helper::kill() {
    process->signal(leashSignal);
    process->signal(SIGCONT); // it may have been suspended with its helper
}

kj::Promise<std::string> Helper::whenEnded() {
    return ended.addBranch();
}

kj::Promise<std::string> Helper::watch(kj::Own<kj::AsyncInputStream> output, std::string name) {
    char buffer[4096];
    while (const size_t count = co_await output->tryRead(buffer, 1, sizeof buffer)) {
        tail.append(buffer, count);
        if (tail.size() > maxTailBytes) tail.erase(0, tail.size() - maxTailBytes);
    }
    const int code = process->wait();
    killed = code == 128 + SIGKILL;
    if (code > 128) co_return name + " was killed by signal " + std::to_string(code - 128);
    co_return code == 0 ? name + " exited" : name + " failed with code " + std::to_string(code);
}

} // namespace airlock
