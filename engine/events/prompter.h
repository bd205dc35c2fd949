// What the engine asks. Each call blocks the asking thread until the person has answered.
//
// An empty answer means that nobody is there to ask; the engine then stops with an error that says
// how to do without. A person who backs out is a Cancelled exception.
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

/// An agent has none of the keys that it takes.
struct CredentialRequest {
    struct Kind {
        std::string variable;
        std::string title;
    };
    std::string agent;
    std::vector<Kind> kinds;
};

struct CredentialAnswer {
    /// That of one of the kinds. Empty to use the agent's own login.
    std::string variable;
    std::string value;
};

class Prompter {
public:
    virtual ~Prompter() = default;

    /// The vault's passphrase. For a new vault the front end has it typed twice.
    virtual std::optional<std::string> askPassphrase(bool newVault) = 0;

    virtual std::optional<RegistryLogin> askRegistryLogin(const std::string& registry) = 0;

    /// Whether data on the sandbox's disk may be discarded. `reason` says why, and what would go. With
    /// `canDoWithout`, the start goes on after a no.
    virtual std::optional<bool> askReset(const std::string& reason, bool canDoWithout) = 0;

    /// Whether the project may take these things from the host. Each is a sentence.
    virtual std::optional<bool> askTrust(const std::vector<std::string>& permissions) = 0;

    /// Only a front end that starts agents is asked these two. `usual` is the answer to suggest.
    virtual std::optional<bool> confirm(const std::string& /*question*/, bool /*usual*/) { return std::nullopt; }
    virtual std::optional<CredentialAnswer> askCredential(const CredentialRequest&) { return std::nullopt; }
};

} // namespace airlock
