// Stands between an editor and an agent that speak the Agent Client Protocol, versions 1 and 2.
//
// The editor runs on the host, so the agent gets none of its files, terminals, MCP servers or URL prompts, whether or
// not it heeds what it was offered. Each message is written anew from what was checked.
#pragma once

#include <set>
#include <string>
#include <string_view>

namespace airlock {

inline constexpr size_t maxAcpMessageBytes = 32 << 20;
inline constexpr int maxAcpBatchMessages = 1000;

class AcpFilter {
public:
    /// Each is one line with its line break, or empty.
    struct Result {
        std::string forward;
        /// For the sender.
        std::string reply;
    };

    Result fromEditor(std::string_view line);
    Result fromAgent(std::string_view line);

    /// An error for each of the editor's requests that the agent has not answered.
    std::string failPending(const std::string& message);

private:
    /// Their ids, in JSON.
    std::set<std::string> pending;
};

} // namespace airlock
