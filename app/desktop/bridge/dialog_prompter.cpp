#include "app/desktop/bridge/dialog_prompter.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/vault/vault.h"

#include <algorithm>
#include <cctype>
#include <condition_variable>
#include <memory>
#include <mutex>

namespace airlock {
namespace {

using Reply = UserPrompt::Reply;

void addNewPassphrase(UserPrompt& prompt) {
    prompt.fields.insert(prompt.fields.end(), {{"New passphrase", true}, {"Repeat the passphrase", true}});
    prompt.check = [earlier = prompt.check](const Reply& reply) {
        const auto error = earlier ? earlier(reply) : "";
        return error.empty() && reply.texts.back() != *(reply.texts.end() - 2) ? "The two passphrases differ." : error;
    };
}

std::string capitalized(std::string text) {
    if (!text.empty()) text.front() = static_cast<char>(std::toupper(static_cast<unsigned char>(text.front())));
    return text;
}

} // namespace

std::optional<Reply> DialogPrompter::offer(UserPrompt prompt) {
    struct Wait {
        std::mutex mutex;
        std::condition_variable_any answered;
        std::optional<std::optional<Reply>> reply;
    };
    const auto wait = std::make_shared<Wait>();
    prompt.answer = [wait](std::optional<Reply> reply) {
        const std::scoped_lock lock(wait->mutex);
        wait->reply.emplace(std::move(reply));
        wait->answered.notify_one();
    };
    show(std::move(prompt));
    std::unique_lock lock(wait->mutex);
    if (!wait->answered.wait(lock, stop, [&] { return wait->reply.has_value(); })) throw Cancelled();
    return *wait->reply;
}

Reply DialogPrompter::ask(UserPrompt prompt) {
    if (auto reply = offer(std::move(prompt))) return *reply;
    throw Cancelled();
}

Reply DialogPrompter::askToSave(UserPrompt prompt) {
    const auto storage = loadSettings(host.environment.home()).vaultStorage;
    const bool lacksKeyring = Vault(storage, host.environment, *this, host.installation).lacksKeyring();
    const bool needsPassphrase =
        (lacksKeyring || storage == VaultStorage::EncryptedFile) && !host.environment.get("AIRLOCK_VAULT_PASSPHRASE") &&
        !Vault(VaultStorage::EncryptedFile, host.environment, *this, host.installation).mayHaveEntries();
    prompt.text +=
        std::string("\n\n") +
        (lacksKeyring                             ? "No system keyring is running, so it is saved in an encrypted file."
         : storage == VaultStorage::Keyring       ? "It is saved in your system keyring."
         : storage == VaultStorage::EncryptedFile ? "It is saved in an encrypted file."
         : storage == VaultStorage::File          ? plainVaultWarning
                                         : "It cannot be saved, because the vault is disabled in your settings.") +
        (needsPassphrase ? " Choose a passphrase for that file. It cannot be recovered." : "");
    if (needsPassphrase) addNewPassphrase(prompt);
    auto reply = ask(std::move(prompt));
    acceptsEncryptedFile = lacksKeyring && !reply.isAlternative;
    if (needsPassphrase && !reply.isAlternative) newPassphrase = reply.texts.back();
    return reply;
}

bool DialogPrompter::opensVault(const std::string& passphrase) const {
    auto environment = host.environment;
    environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = passphrase;
    DialogPrompter unasked(host, show, stop);
    try {
        Vault(VaultStorage::EncryptedFile, environment, unasked, host.installation).secrets();
        return true;
    } catch (const Error&) {
        return false;
    }
}

std::optional<std::string> DialogPrompter::askPassphrase(bool newVault) {
    auto passphrase = newVault ? newPassphrase : host.passphrase->get();
    if (newVault && !passphrase) {
        UserPrompt prompt{"Choose a passphrase", "It encrypts your saved keys, and cannot be recovered.",
                          "Create the vault"};
        addNewPassphrase(prompt);
        passphrase = ask(prompt).texts.back();
    }
    UserPrompt unlock{.title = "Unlock your saved keys",
                      .text = "Enter the vault's passphrase. airlock remembers it until you quit.",
                      .accept = "Unlock",
                      .fields = {{"Passphrase", true}}};
    while (!newVault && !(passphrase && opensVault(*passphrase))) {
        passphrase = ask(unlock).texts.front();
        unlock.error = "That passphrase does not open the vault. Try again.";
    }
    host.passphrase->set(passphrase.value_or(""));
    return passphrase;
}

std::optional<RegistryLogin> DialogPrompter::askRegistryLogin(const std::string& registry) {
    const auto reply =
        offer({.title = "Log in to " + registry,
               .text = "The image is private, or does not exist. A login that works is saved in the vault.",
               .accept = "Log in",
               .fields = {{"User name"}, {"Password or token", true}}});
    return reply.transform(
        [](const Reply& typed) { return RegistryLogin{trimmed(typed.texts.at(0)), typed.texts.at(1)}; });
}

std::optional<bool> DialogPrompter::askReset(const std::string& reason, bool canDoWithout) {
    const UserPrompt prompt{"Reset the sandbox?", reason, "Reset", true};
    if (canDoWithout) return offer(prompt).has_value();
    ask(prompt);
    return true;
}

std::optional<bool> DialogPrompter::askTrust(const std::vector<std::string>& permissions) {
    ask({"Trust this project?",
         "Its config wants to:\n\n•  " + join(permissions, "\n•  ") + "\n\nYou are asked again only if it wants more.",
         "Trust"});
    return true;
}

std::optional<bool> DialogPrompter::confirm(const std::string& question, bool /*usual*/) {
    if (question == noKeyringQuestion && acceptsEncryptedFile) return true;
    auto text = question;
    std::ranges::replace(text, '\n', ' '); // its lines are wrapped for a terminal
    // The answer "No" may be remembered, so Escape cancels instead of answering.
    return !ask({.title = "Before the sandbox starts", .text = text, .accept = "Yes", .alternative = "No"})
                .isAlternative;
}

std::optional<CredentialAnswer> DialogPrompter::askCredential(const CredentialRequest& request) {
    UserPrompt prompt{.title = request.agent + " needs a key",
                      .text = "Your key stays on this machine. The sandbox gets only a placeholder.",
                      .accept = "Save and start",
                      .fields = {{"Paste your key", true}},
                      .alternative = "Sign in inside the agent",
                      .check = [](const Reply& reply) {
                          return looksLikeKey(trimmed(reply.texts.front()))
                                     ? ""
                                     : "That does not look like a key. Paste only the key itself.";
                      }};
    for (const auto& kind : request.kinds) std::erase(prompt.choices.emplace_back(capitalized(kind.title)), '`');
    const auto reply = askToSave(std::move(prompt));
    if (reply.isAlternative) return CredentialAnswer{};
    return CredentialAnswer{request.kinds.at(reply.choice).variable, trimmed(reply.texts.front())};
}

void DialogPrompter::saveSecret(const std::string& name, const std::string& reason) {
    UserPrompt prompt{.title = name.empty() ? "Save a secret" : "Enter " + name,
                      .text = reason,
                      .accept = "Save",
                      .fields = {{"Value", true}}};
    if (name.empty()) {
        prompt.fields.insert(prompt.fields.begin(), {"Name, such as GITHUB_TOKEN"});
        prompt.check = [](const Reply& reply) -> std::string {
            try {
                checkSecretName(trimmed(reply.texts.front()));
                return "";
            } catch (const Error& error) {
                return capitalized(error.what());
            }
        };
    }
    const auto texts = askToSave(std::move(prompt)).texts;
    Vault vault(loadSettings(host.environment.home()).vaultStorage, host.environment, *this, host.installation);
    vault.offerAlternativeToKeyring();
    vault.setSecret(name.empty() ? trimmed(texts.at(0)) : name, trimmed(texts.at(name.empty() ? 1 : 0)));
}

} // namespace airlock
