// A program that airlock starts and owns.
//
// It is killed when this object is destroyed, and when the thread that started it ends, however that happens. It runs
// in a session of its own, so keys such as Ctrl+C do not reach it, and it inherits only the descriptors and variables
// that it is given.
#pragma once

#include <kj/io.h>

#include <chrono>
#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <sys/types.h>
#include <vector>

namespace airlock {

struct Command {
    /// The first is the program's path; PATH is not searched.
    std::vector<std::string> arguments;
    /// NAME=value
    std::vector<std::string> environment;
    /// Maps each descriptor number in the child to a descriptor of this process. 0, 1 and 2 default to /dev/null.
    std::map<int, int> descriptors;
    /// The working directory. Empty to inherit it.
    std::string directory;
    /// The child keeps running after its ChildProcess is destroyed, and after this process exits.
    bool isIndependent = false;
};

class ChildProcess {
public:
    explicit ChildProcess(const Command& command);
    ~ChildProcess();
    ChildProcess(const ChildProcess&) = delete;
    ChildProcess& operator=(const ChildProcess&) = delete;

    pid_t id() const { return pid; }
    /// Becomes readable when the process has ended.
    int exitDescriptor() const { return handle.get(); }

    void signal(int number);
    /// Signals the child's process group. Call it before wait().
    void signalGroup(int number);
    /// Blocks until it has ended. 128 + n after signal n.
    int wait();
    /// Nullopt if it has not ended by then.
    std::optional<int> waitFor(std::chrono::milliseconds limit);

private:
    const bool isIndependent;
    pid_t pid = -1;
    kj::AutoCloseFd handle;
    std::optional<int> code;
};

struct Pipe {
    kj::AutoCloseFd readEnd;
    kj::AutoCloseFd writeEnd;

    static Pipe make();
};

struct CommandResult {
    int code;
    /// The first megabyte of stdout and stderr together.
    std::string output;
};

/// Runs a short command to its end.
CommandResult runCommand(Command command);

struct SeparateOutputs {
    int code;
    /// The first megabyte of each.
    std::string output;
    std::string errors;
};

/// Runs a user-supplied command. If it exceeds `limit`, kills its process group and returns nullopt. Throws Cancelled
/// if a stop is requested.
std::optional<SeparateOutputs> runCommandWithin(Command command, std::chrono::milliseconds limit,
                                                const std::stop_token& stop = {});

} // namespace airlock
