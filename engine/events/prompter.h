// Prompts that the engine shows the user. Each call blocks its thread until the user has answered.
//
// Nullopt means that the front end cannot ask, as when there is no terminal. The engine then stops with an error that
// gives the non-interactive alternative. If the user cancels, the call throws Cancelled.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace airlock {

struct RegistryLogin {
    /// Docker's name for a user whose password is an OAuth refresh token.
    static constexpr const char* tokenUser = "<token>";

    std::string username;
    std::string password;
};

/// None of the API keys that an agent accepts is set.
struct CredentialRequest {
    struct Kind {
        std::string variable;
        std::string title;
    };
    std::string agent;
    std::vector<Kind> kinds;
};

struct CredentialAnswer {
    /// The `variable` of one of the request's kinds. Empty to use the agent's own login.
    std::string variable;
    std::string value;
};

class Prompter {
public:
    virtual ~Prompter() = default;

    /// The vault's passphrase. For a new vault the front end has it typed twice.
    virtual std::optional<std::string> askPassphrase(bool newVault) = 0;

    virtual std::optional<RegistryLogin> askRegistryLogin(const std::string& registry) = 0;

    /// Whether data on the sandbox's disk may be discarded. `reason` says why, and what would be lost. With
    /// `canDoWithout`, startup continues if the user declines.
    virtual std::optional<bool> askReset(const std::string& reason, bool canDoWithout) = 0;

    /// Whether the project may have these host permissions. Each is a sentence.
    virtual std::optional<bool> askTrust(const std::vector<std::string>& permissions) = 0;

    /// Only a front end that starts agents is asked these two. `usual` is the default answer.
    virtual std::optional<bool> confirm(const std::string& /*question*/, bool /*usual*/) { return std::nullopt; }
    virtual std::optional<CredentialAnswer> askCredential(const CredentialRequest&) { return std::nullopt; }
};

} // namespace airlock
