// A program that airlock starts and owns.
//
// It is killed when this object goes, and when the thread that started it ends, however that
// happens. It runs in a session of its own, so keys such as Ctrl+C do not reach it, and it inherits
// only the descriptors and variables that it is given.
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
    /// The child's descriptor numbers, each with the one here that it gets. 0, 1 and 2 default to
    /// /dev/null.
    std::map<int, int> descriptors;
    /// Empty for this process's own.
    std::string directory;
    /// It is left running when its ChildProcess goes, and when this process ends.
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
    /// To it and all that it has started, unless they have left its group. Before wait().
    void signalGroup(int number);
    /// Blocks until it has ended. 128 + n after signal n.
    int wait();
    /// Nothing if it has not ended by then.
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

/// Runs a command of the user's. If it takes longer than `limit`, it is killed with its process group and there is no
/// result. A request to stop is Cancelled.
std::optional<SeparateOutputs> runCommandWithin(Command command, std::chrono::milliseconds limit,
                                                const std::stop_token& stop = {});

} // namespace airlock
