#include "app/cli/bridge_commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/bridge/sign_in/sign_in_store.h"
#include "engine/host/environment.h"

namespace airlock {
namespace {

Vault vaultOfUser(CommandContext context) {
    return {loadSettings(context.environment.home()).vaultStorage, context.environment, context.prompter,
            context.installation};
}

} // namespace

int listSignInsCommand(CommandContext context) {
    auto vault = vaultOfUser(context);
    std::vector<std::vector<std::string>> rows{{"SERVICE", "ACCOUNT", "RENEWED"}};
    for (const auto& [service, fields] :
         vault.mayHaveEntries() ? vault.signIns() : std::map<std::string, SignInFields>()) {
        const auto signIn = StoredSignIn::from(fields);
        if (!signIn.isSignedIn()) continue;
        rows.push_back({service, signIn.account().empty() ? "-" : signIn.account(),
                        formatTime(std::chrono::sys_seconds(std::chrono::seconds(signIn.refreshedAt)), "%F %R")});
    }
    rows.size() == 1 ? context.console.say("You are not signed in to any service.") : printTable(std::move(rows));
    return 0;
}

int removeSignInCommand(const std::string& service, CommandContext context) {
    auto vault = vaultOfUser(context);
    if (!vault.mayHaveEntries() || !vault.signIns().contains(service))
        throw Error("there is no sign-in to " + printable(service) + ". `airlock sign-ins` lists them.");
    saveSignIn(vault, context.environment.home(), service, {});
    context.console.say(
        "Removed. The tokens were not revoked, so also end the session in your account with the service.");
    return 0;
}

} // namespace airlock
