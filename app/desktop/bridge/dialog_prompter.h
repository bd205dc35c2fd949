// Shows the engine's questions as dialogs. The engine's thread waits for the answer; the GUI thread does not.
#pragma once

#include "app/desktop/bridge/host.h"
#include "app/desktop/bridge/user_prompt.h"
#include "engine/events/prompter.h"

#include <stop_token>

namespace airlock {

class DialogPrompter final : public Prompter {
public:
    /// Shows a dialog. From any thread.
    using Show = std::function<void(UserPrompt)>;

    /// A request to stop ends the wait with Cancelled.
    DialogPrompter(const Host& host, Show show, std::stop_token stop)
        : host(host), show(std::move(show)), stop(std::move(stop)) {}

    std::optional<std::string> askPassphrase(bool newVault) override;
    std::optional<RegistryLogin> askRegistryLogin(const std::string& registry) override;
    std::optional<bool> askReset(const std::string& reason, bool canDoWithout) override;
    std::optional<bool> askTrust(const std::vector<std::string>& permissions) override;
    std::optional<bool> confirm(const std::string& question, bool usual) override;
    std::optional<CredentialAnswer> askCredential(const CredentialRequest& request) override;

    /// Asks for a secret and saves it in the vault. Its name is asked for too, if `name` is empty.
    void saveSecret(const std::string& name, const std::string& reason);

private:
    std::optional<UserPrompt::Reply> offer(UserPrompt prompt);
    /// Throws Cancelled if the user declines.
    UserPrompt::Reply ask(UserPrompt prompt);
    /// Says where the answer will be saved. If that needs a new vault passphrase, the same dialog asks for it.
    UserPrompt::Reply askToSave(UserPrompt prompt);
    bool opensVault(const std::string& passphrase) const;

    const Host& host;
    Show show;
    std::stop_token stop;
    /// Answers that askToSave() has collected in advance.
    bool acceptsEncryptedFile = false;
    std::optional<std::string> newPassphrase;
};

} // namespace airlock
