#include "app/cli/terminal_prompter.h"

#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "app/terminal/terminal.h"
#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/vault/vault.h"

#include <cstdio>
#include <poll.h>
#include <strings.h>
#include <unistd.h>

namespace airlock {

std::string TerminalPrompter::readLine(const std::string& prompt) {
    console.clearProgress();
    std::fputs(printableLines(prompt).c_str(), stderr);
    // Byte by byte, so that what is typed ahead is left for the guest.
    for (std::string line;;) {
        pollfd watched[]{{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = signals.descriptor(), .events = POLLIN}};
        char byte = 0;
        if (os::retry([&] { return poll(watched, 2, -1); }) < 0 || watched[1].revents != 0 ||
            read(STDIN_FILENO, &byte, 1) != 1) {
            std::fputs("\n", stderr);
            throw Cancelled();
        }
        if (byte == '\n') return line;
        line += byte;
    }
}

std::optional<std::string> TerminalPrompter::askHidden(const std::string& prompt) {
    if (!hasTerminal()) return std::nullopt;
    const TerminalMode hidden(TerminalMode::Kind::NoEcho);
    auto answer = readLine(prompt);
    std::fputs(isatty(STDERR_FILENO) != 0 ? "\r\x1b[K" : "\n", stderr);
    return answer;
}

std::optional<bool> TerminalPrompter::confirm(const std::string& question, bool usual) {
    if (!hasTerminal()) return std::nullopt;
    for (;;) {
        const auto answer = readLine(question + (usual ? " [Y/n] " : " [y/N] "));
        const auto is = [&](const char* word) { return strcasecmp(answer.c_str(), word) == 0; };
        if (answer.empty()) return usual;
        if (is("y") || is("yes")) return true;
        if (is("n") || is("no")) return false;
    }
}

std::optional<std::string> TerminalPrompter::askPassphrase(bool newVault) {
    if (!newVault) return askHidden("Vault passphrase: ");
    for (;;) {
        auto passphrase = askHidden("Passphrase for the new vault: ");
        if (!passphrase || askHidden("Type it again: ") == passphrase) return passphrase;
        console.error("Error", "the two passphrases differ.");
    }
}

std::optional<RegistryLogin> TerminalPrompter::askRegistryLogin(const std::string& registry) {
    if (!hasTerminal()) return std::nullopt;
    auto username = readLine("User name for " + registry + " (empty to cancel): ");
    if (username.empty()) return std::nullopt;
    return RegistryLogin{std::move(username), askHidden("Password: ").value_or("")};
}

std::optional<bool> TerminalPrompter::askReset(const std::string& reason, bool) {
    return confirm(reason + "\nContinue?", false);
}

std::optional<bool> TerminalPrompter::askTrust(const std::vector<std::string>& permissions) {
    return confirm("This project's config wants to:\n  - " + join(permissions, "\n  - ") + "\nGrant these permissions?",
                   false);
}

size_t TerminalPrompter::choose(const std::string& question, const std::vector<std::string>& choices) {
    auto prompt = question + "\n";
    for (size_t index = 0; index < choices.size(); ++index)
        prompt += "  " + std::to_string(index + 1) + ". " + choices[index] + "\n";
    for (;; prompt.clear()) {
        const auto answer = trimmed(readLine(prompt + "Choose 1 to " + std::to_string(choices.size()) + " [1]: "));
        for (size_t index = 0; index < choices.size(); ++index) {
            if (answer.empty() || answer == std::to_string(index + 1)) return index;
        }
    }
}

std::optional<CredentialAnswer> TerminalPrompter::askCredential(const CredentialRequest& request) {
    if (!hasTerminal()) return std::nullopt;
    std::vector<std::string> choices;
    for (const auto& [variable, title] : request.kinds)
        choices.push_back("Enter and save: " + title + " (" + variable + ")");
    choices.emplace_back("Continue, and use the agent's own login.");
    for (;;) {
        const size_t chosen = choose(
            request.agent + " needs to sign in. A key stays on this machine, and the sandbox gets a placeholder.",
            choices);
        if (chosen == request.kinds.size()) return CredentialAnswer{};
        const auto& variable = request.kinds[chosen].variable;
        const auto value = trimmed(askHidden("Paste your " + variable + " (it is not shown): ").value_or(""));
        if (value.size() >= maxTypedBytes) {
            console.error("Error", "the terminal may have truncated this long key. Use `airlock secrets add " +
                                       variable + " --stdin`.");
        } else if (!looksLikeKey(value)) {
            console.error("Error", "that does not look like a key, so it was not saved. Paste only the key itself.");
        } else {
            return CredentialAnswer{variable, value};
        }
    }
}

} // namespace airlock
