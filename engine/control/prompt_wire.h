// The engine's questions as they cross the control socket.
#pragma once

#include "engine/events/prompter.h"
#include "schema/control.capnp.h"

#include <functional>

namespace airlock {

/// The client's end: shows the prompt through `prompter`, and blocks until it returns.
void answerPrompt(rpc::Prompt::Reader prompt, Prompter& prompter, rpc::PromptAnswer::Builder out);

/// The service's end.
class RemotePrompter final : public Prompter {
public:
    struct Reply {
        std::optional<bool> agreed;
        std::vector<std::string> texts;
        bool isCancelled = false;

        static Reply of(rpc::PromptAnswer::Reader answer);
    };
    using Fill = std::function<void(rpc::Prompt::Builder)>;

    /// `send` blocks until the client has answered.
    explicit RemotePrompter(std::function<Reply(const Fill&)> send) : send(std::move(send)) {}

    std::optional<std::string> askPassphrase(bool newVault) override;
    std::optional<RegistryLogin> askRegistryLogin(const std::string& registry) override;
    std::optional<bool> askReset(const std::string& reason, bool canDoWithout) override;
    std::optional<bool> askTrust(const std::vector<std::string>& permissions) override;
    std::optional<bool> confirm(const std::string& question, bool usual) override;
    std::optional<CredentialAnswer> askCredential(const CredentialRequest& request) override;

private:
    Reply ask(const Fill& fill);

    std::function<Reply(const Fill&)> send;
};

} // namespace airlock
