// The engine's questions, as dialogs. The engine's thread waits for the answer; the GUI's does not.
#pragma once

#include "engine/events/prompter.h"

#include <functional>
#include <stop_token>

namespace airlock {

struct UserPrompt {
    std::string title;
    std::string text;
    /// The label of the button that agrees.
    std::string accept;
    /// It discards something.
    bool isDangerous = false;
    /// Up to two things to type.
    std::vector<std::string> fields;
    size_t firstSecret = 0;
    bool mustMatch = false;
    /// The label of a third button, and what it does after the dialog is declined.
    std::string alternative;
    std::function<void()> onAlternative;

    /// What was typed; nothing if the person declined.
    using Reply = std::optional<std::vector<std::string>>;
    /// Called once, on the GUI thread.
    std::function<void(Reply)> answer;
};

class DialogPrompter final : public Prompter {
public:
    /// Shows a dialog. From any thread.
    using Show = std::function<void(UserPrompt)>;

    /// A request to stop ends the wait with Cancelled, as declining does.
    DialogPrompter(Show show, std::stop_token stop) : show(std::move(show)), stop(std::move(stop)) {}

    std::optional<std::string> askPassphrase(bool newVault) override;
    std::optional<RegistryLogin> askRegistryLogin(const std::string& registry) override;
    std::optional<bool> askReset(const std::string& reason, bool canDoWithout) override;
    std::optional<bool> askTrust(const std::vector<std::string>& permissions) override;

private:
    UserPrompt::Reply offer(UserPrompt prompt);
    std::vector<std::string> ask(UserPrompt prompt);

    Show show;
    std::stop_token stop;
};

} // namespace airlock
