// The subcommands for desktop integration: ports, consent requests, sign-ins, SSH and editors.
#pragma once

#include "app/cli/commands.h"
#include "engine/events/bridge.h"

namespace airlock {

int listPortsCommand(bool json, CommandContext context);
/// `ports` is PORT, or HOST_PORT:GUEST_PORT.
int forwardPortCommand(const std::string& ports, CommandContext context);
int closePortCommand(const std::string& ports, CommandContext context);

/// Lists each request with its ID, its question and its full detail.
std::string describeRequests(const std::vector<ConsentRequest>& requests);
int listRequestsCommand(bool json, CommandContext context);
int answerRequestCommand(uint64_t id, bool allow, CommandContext context);

int listSignInsCommand(CommandContext context);
int removeSignInCommand(const std::string& service, CommandContext context);

int sshConfigCommand(CommandContext context);
/// `host` is a sandbox's name followed by ".airlock".
int sshProxyCommand(const std::string& host, CommandContext context);

struct AcpArguments {
    /// The agent's own arguments.
    std::vector<std::string> command;
    std::string agent;
    /// Empty for the current directory.
    std::string project;
};
int acpCommand(const AcpArguments& arguments, CommandContext context);

} // namespace airlock
