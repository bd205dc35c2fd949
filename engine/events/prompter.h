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
    virtual std::optional<bool> askTrust(const std::vector<std::string>& demands) = 0;
};

} // namespace airlock
