// A running helper program, jailed if the host allows it. The destructor kills it.
#pragma once

#include "engine/base/child_process.h"

#include <kj/async-io.h>

namespace airlock {

class Jail;

struct HelperCommand {
    /// For messages.
    std::string name;
    /// Descriptors 1 and 2 are reserved for the helper's output.
    Command command;
    /// bubblewrap's options for what this helper needs to see.
    std::vector<std::string> jailOptions;
};

class Helper {
public:
    Helper(const HelperCommand& command, const Jail& jail, kj::AsyncIoContext& io);
    ~Helper() noexcept(false);

    /// Resolves with a clause such as "QEMU was killed by signal 9".
    kj::Promise<std::string> whenEnded();
    /// The end of what it has printed.
    const std::string& lastOutput() const { return tail; }
    /// Whether it has ended by SIGKILL.
    bool wasKilled() const { return killed; }

    /// Does not wait, so several helpers can end at once.
    void kill();

private:
    kj::Promise<std::string> watch(kj::Own<kj::AsyncInputStream> output, std::string name);

    kj::Own<ChildProcess> process;
    std::string tail;
    bool killed = false;
    kj::ForkedPromise<std::string> ended = nullptr;
};

} // namespace airlock
