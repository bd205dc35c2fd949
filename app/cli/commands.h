// The subcommands, a file each. Each returns the exit code, or throws an Error for main() to print.
#pragma once

#include "engine/sandbox/log.h"

#include <string>
#include <vector>

namespace airlock {

class Backend;
class Console;
class Signals;
class TerminalPrompter;
struct Environment;
struct Installation;

inline constexpr int exitFailure = 1;
inline constexpr int exitUsage = 2;

/// What main() builds and hands down.
struct CommandContext {
    const Environment& environment;
    const Installation& installation;
    Backend& backend;
    Console& console;
    TerminalPrompter& prompter;
    Signals& signals;
};

struct StartArguments {
    std::vector<std::string> command;
    std::string directory;
    bool login = false;
    bool verbose = false;
    bool offline = false;
    bool reset = false;
    LogLevel logLevel = LogLevel::Info;
};
int startCommand(const StartArguments& arguments, CommandContext context);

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

int showCommand(CommandContext context);
int removeCommand(bool force, CommandContext context);
int doctorCommand(bool json, CommandContext context);

} // namespace airlock
