#include "linux/vm/helper.h"

#include "linux/vm/jail.h"

#include <csignal>
#include <cstdlib>
#include <sys/syscall.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int infoDescriptor = 3;
constexpr size_t maxTailBytes = 8192;

/// bubblewrap reports its child's id in a little JSON object, and closes the pipe.
kj::AutoCloseFd openInmate(int info) {
    std::string report;
    char buffer[512];
    for (ssize_t count = 0;
         !report.contains('}') && (count = TEMP_FAILURE_RETRY(read(info, buffer, sizeof buffer))) > 0;) {
        report.append(buffer, count);
    }
    constexpr std::string_view key = "\"child-pid\":";
    const auto found = report.find(key);
    if (found == std::string::npos) return nullptr;
    return kj::AutoCloseFd(static_cast<int>(syscall(SYS_pidfd_open, std::atoi(&report[found + key.size()]), 0)));
}

} // namespace

Helper::Helper(const HelperCommand& helper, const Jail& jail, kj::AsyncIoContext& io) {
    auto command = helper.command;
    command.directory = "/"; // QEMU looks for its firmware there first, and the guest can write the project
    auto output = Pipe::make();
    auto info = Pipe::make();
    command.descriptors[STDOUT_FILENO] = command.descriptors[STDERR_FILENO] = output.writeEnd;
    if (jail.works()) {
        auto prefix = jail.commandFor(command.arguments.front());
        prefix.insert(prefix.end(), helper.jailOptions.begin(), helper.jailOptions.end());
        prefix.insert(prefix.end(), {"--info-fd", std::to_string(infoDescriptor), "--"});
        command.arguments.insert(command.arguments.begin(), prefix.begin(), prefix.end());
        command.descriptors[infoDescriptor] = info.writeEnd;
    }
    process = kj::heap<ChildProcess>(command);
    info.writeEnd = nullptr;
    inmate = openInmate(info.readEnd);
    ended = watch(io.lowLevelProvider->wrapInputFd(kj::mv(output.readEnd)), helper.name).fork();
}

Helper::~Helper() noexcept(false) {
    kill();
    process->wait();
}

void Helper::kill() {
    // Killing bubblewrap itself would return before the helper is gone, and leave it to init to reap.
    if (inmate.get() < 0 || syscall(SYS_pidfd_send_signal, inmate.get(), SIGKILL, nullptr, 0) != 0) {
        process->signal(SIGKILL);
        // A bubblewrap that died while it set the jail up has left a child, which waits for it for ever.
        process->signalGroup(SIGKILL);
    }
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
    if (code > 128) co_return name + " was killed by signal " + std::to_string(code - 128);
    co_return code == 0 ? name + " exited" : name + " failed with code " + std::to_string(code);
}

} // namespace airlock
