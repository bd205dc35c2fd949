// What the real agents run in: a git repository without a config, and loopback mocks of all that they reach.
#pragma once

#include "tests/vm/internet.h"

namespace airlock::test {

/// An emulated CPU takes minutes to start some of them.
inline constexpr std::chrono::seconds agentPatience{1200};

/// npm's registry with the agents in it, and their vendors' APIs, which want `internet.token`.
class Vendors {
public:
    Vendors();
    ~Vendors() noexcept {} // as a member of a QObject must be

    /// What the agents have sent to the models.
    std::string modelInput() const { return internet.scratch.read("bodies"); }

    Internet internet;
    OriginServer api;
    OriginServer npm;
    /// Shared by the projects, so that each agent is installed once.
    Scratch cache;
};

class AgentProject : public Project {
public:
    /// `variable` gets the key on the host. `config` is added to the user's own.
    AgentProject(Vendors& vendors, const std::string& variable, const std::string& config = "");

    /// Runs `airlock ARGUMENTS` to its end.
    Outcome complete(std::vector<std::string> arguments) const;
    std::string git(std::vector<std::string> arguments) const;

    /// The files that hold `text`, in the project, the sandbox's disk and the home directory.
    std::string filesHolding(const std::string& text) const;
    /// The value of a variable in the command that the agent ran.
    std::string variableInCommand(const std::string& name) const;
    /// The targets of the last run's requests to `host`, a line each, with the method of an MCP call.
    std::string requestsTo(const std::string& host) const;
    /// The hosts that the policy refused, a line each.
    std::string blockedHosts() const;
};

} // namespace airlock::test
