// The subcommands, a file each. Each returns the exit code, or throws an Error for main() to print.
#pragma once

#include "engine/base/log.h"
#include "engine/config/loader.h"
#include "engine/events/approval.h"
#include "engine/report/exit_codes.h"

#include "engine/state/sandbox_layout.h"
#include <string>
#include <vector>

namespace airlock {

class Backend;
class Console;
class Signals;
class TerminalPrompter;
struct ControlConnection;
struct Environment;
struct Installation;

/// The dependencies that main() creates and passes to every command.
struct CommandContext {
    const Environment& environment;
    const Installation& installation;
    Backend& backend;
    Console& console;
    TerminalPrompter& prompter;
    Signals& signals;

    /// From --task, or empty.
    std::string task;

    /// The config sources of the project that contains the current directory, or of the task's project.
    ConfigSources sources() const;
    /// The sandbox called `name`, or else the task that --task names or whose copy contains the current directory.
    std::optional<SandboxLayout> namedSandbox(const std::string& name = "") const;
    /// Connects to namedSandbox(), or else to the sandbox that runs at or above the current directory.
    ControlConnection connect(const std::string& name = "") const;
};

/// The arguments of `start`, and of `run`, which also sets `agent`.
struct StartArguments {
    /// The command to run, or the agent's arguments.
    std::vector<std::string> command;
    std::string directory;
    bool login = false;
    bool verbose = false;
    bool offline = false;
    bool reset = false;
    bool monitor = false;
    bool detach = false;
    bool learn = false;
    bool failOnDeny = false;
    std::string report;
    std::optional<std::chrono::milliseconds> timeout;
    std::optional<PolicyMode> policy;
    std::optional<std::string> image;
    LogLevel logLevel = LogLevel::Info;
    std::optional<std::string> agent;
    /// The agent keeps its own permission prompts.
    bool asks = false;
    /// For `airlock acp`: the agent's ACP command runs in place of its usual one.
    bool isForEditor = false;
};
int startCommand(const StartArguments& arguments, CommandContext context);

/// An empty name stands for the sandbox of the current directory, here and below.
int attachCommand(const std::string& name, bool monitor, CommandContext context);
int listCommand(bool json, CommandContext context);

struct ExecArguments {
    std::vector<std::string> command;
    std::vector<std::string> environment;
    std::string directory;
    bool login = false;
};
int execCommand(const ExecArguments& arguments, CommandContext context);

struct SecretArguments {
    std::string name;
    bool fromStdin = false;
    bool yes = false;
};
int addSecretCommand(const SecretArguments& arguments, CommandContext context);
int listSecretsCommand(CommandContext context);
int removeSecretCommand(const std::string& name, CommandContext context);

struct ApprovalsArguments {
    bool watch = false;
    bool json = false;
};
int approvalsCommand(const ApprovalsArguments& arguments, CommandContext context);
int answerCommand(uint64_t id, Answer answer, CommandContext context);
int listGrantsCommand(bool json, CommandContext context);
int revokeGrantCommand(const std::string& name, CommandContext context);

struct InitArguments {
    std::optional<std::string> image;
    std::optional<std::string> agent;
};
int initCommand(const InitArguments& arguments, CommandContext context);

int showTrustCommand(CommandContext context);
int grantTrustCommand(CommandContext context);
int revokeTrustCommand(CommandContext context);

int listImagesCommand(bool json, CommandContext context);
int pruneImagesCommand(CommandContext context);

int checkCommand(const std::string& destination, std::optional<PolicyMode> policy, CommandContext context);
int logsCommand(const std::string& name, bool follow, bool json, CommandContext context);
int reloadCommand(CommandContext context);
int stopCommand(const std::string& name, CommandContext context);
int stopAllCommand(CommandContext context);
int showCommand(bool json, CommandContext context);
int configCommand(bool isResolved, bool json, CommandContext context);
int removeCommand(const std::string& name, bool force, CommandContext context);
int doctorCommand(bool boot, bool json, CommandContext context);

} // namespace airlock
