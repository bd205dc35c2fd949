#include "app/desktop/bridge/dialog_prompter.h"

#include "engine/base/error.h"
#include "engine/base/text.h"

#include <condition_variable>
#include <memory>
#include <mutex>

namespace airlock {

UserPrompt::Reply DialogPrompter::offer(UserPrompt prompt) {
    struct Wait {
        std::mutex mutex;
        std::condition_variable_any answered;
        std::optional<UserPrompt::Reply> reply;
    };
    const auto wait = std::make_shared<Wait>();
    prompt.answer = [wait](UserPrompt::Reply reply) {
        const std::scoped_lock lock(wait->mutex);
        wait->reply.emplace(std::move(reply));
        wait->answered.notify_one();
    };
    show(std::move(prompt));
    std::unique_lock lock(wait->mutex);
    if (!wait->answered.wait(lock, stop, [&] { return wait->reply.has_value(); })) throw Cancelled();
    return *wait->reply;
}

std::vector<std::string> DialogPrompter::ask(UserPrompt prompt) {
    if (auto reply = offer(std::move(prompt))) return *reply;
    throw Cancelled();
}

std::optional<std::string> DialogPrompter::askPassphrase(bool newVault) {
    if (!newVault)
        return ask({"Unlock the vault",
                    "Your secrets are encrypted with a passphrase.",
                    "Unlock",
                    false,
                    {"Passphrase"}})
            .at(0);
    return ask({"Choose a passphrase",
                "It encrypts the new vault, and cannot be recovered.",
                "Create the vault",
                false,
                {"Passphrase", "The same again"},
                0,
                true})
        .at(0);
}

std::optional<RegistryLogin> DialogPrompter::askRegistryLogin(const std::string& registry) {
    const auto typed = ask({"Log in to " + registry,
                            "The image is private. A login that works is saved in the vault.",
                            "Log in",
                            false,
                            {"User name", "Password or token"},
                            1});
    return RegistryLogin{typed.at(0), typed.at(1)};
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

} // namespace airlock
