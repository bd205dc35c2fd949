// Filters the messages between an editor and an agent that speak the Agent Client Protocol, versions 1 and 2.
//
// The editor runs on the host, so the agent gets none of its files, terminals, MCP servers or URL prompts, even if the
// agent ignores the advertised capabilities. Each message is serialised again from the parsed form that was checked.
#pragma once

#include <set>
#include <string>
#include <string_view>

namespace airlock {

inline constexpr size_t maxAcpMessageBytes = 32 << 20;
inline constexpr int maxAcpBatchMessages = 1000;

class AcpFilter {
public:
    /// Each member is one line, including its newline, or empty.
    struct Result {
        std::string forward;
        /// Goes back to the sender.
        std::string reply;
    };

    Result fromEditor(std::string_view line);
    Result fromAgent(std::string_view line);

    /// An error for each of the editor's requests that the agent has not answered.
    std::string failPending(const std::string& message);

private:
    /// The ids of the unanswered requests, as JSON.
    std::set<std::string> pending;
};

} // namespace airlock
