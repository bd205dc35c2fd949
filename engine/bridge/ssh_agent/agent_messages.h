// The messages of the SSH agent's protocol that the guest may send, and what a signature would be for.
//
// Each parser throws MalformedSshMessage. Results are views of the input.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <variant>

namespace airlock {

struct ListKeys {};

/// OpenSSH's session-bind@openssh.com: the server's proof that a session is with it.
struct BindSession {
    std::string_view hostKey;
    std::string_view sessionId;
    std::string_view signature;
    bool isForwarding = false;
};

struct SignData {
    std::string_view key;
    std::string_view data;
};

/// Such as adding or removing a key, or locking the agent.
struct OtherAgentRequest {
    uint8_t type = 0;
};

using AgentRequest = std::variant<ListKeys, BindSession, SignData, OtherAgentRequest>;

/// `message` excludes the length prefix.
AgentRequest parseAgentRequest(std::string_view message);

/// The request of RFC 4252, section 7.
struct SshLogin {
    std::string_view sessionId;
    std::string_view user;
    std::string_view key;
    /// Empty unless the method is OpenSSH's host-bound one.
    std::string_view hostKey;
};

/// The data that `ssh-keygen -Y sign` signs.
struct FileSignature {
    std::string_view nameSpace;
};

std::variant<SshLogin, FileSignature> parseSignedData(std::string_view data);

/// Filters the agent's list of keys down to those that `isChosen` accepts.
std::string withChosenKeys(std::string_view reply, const std::function<bool(std::string_view key)>& isChosen);

/// The public key inside an OpenSSH certificate. Any other key is returned unchanged.
std::string withoutCertificate(std::string_view key);

inline constexpr std::string_view agentFailure = "\x05";
inline constexpr std::string_view agentSuccess = "\x06";

} // namespace airlock
