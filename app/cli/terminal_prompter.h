// Asks the engine's questions, and the CLI's own, on the terminal.
//
// When stdin is not a terminal, each question returns nothing. A signal, or the end of input, throws Cancelled.
#pragma once

#include "engine/events/prompter.h"

namespace airlock {

class Console;
class Signals;

/// A terminal in canonical mode drops the rest of a longer line.
inline constexpr size_t maxTypedBytes = 4095;

class TerminalPrompter final : public Prompter {
public:
    TerminalPrompter(Console& console, Signals& signals) : console(console), signals(signals) {}

    std::optional<std::string> askPassphrase(bool newVault) override;
    std::optional<RegistryLogin> askRegistryLogin(const std::string& registry) override;
    std::optional<bool> askReset(const std::string& reason, bool canDoWithout) override;
    std::optional<bool> askTrust(const std::vector<std::string>& permissions) override;
    std::optional<CredentialAnswer> askCredential(const CredentialRequest& request) override;

    /// `usual` is what a bare Enter means.
    std::optional<bool> confirm(const std::string& question, bool usual) override;
    /// What is typed is not shown, and the prompt is erased afterwards.
    std::optional<std::string> askHidden(const std::string& prompt);

private:
    std::string readLine(const std::string& prompt);
    /// Returns the index of the choice. A bare Enter picks the first.
    size_t choose(const std::string& question, const std::vector<std::string>& choices);

    Console& console;
    Signals& signals;
};

} // namespace airlock
