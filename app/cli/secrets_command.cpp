#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/vault/vault.h"

#include <poll.h>
#include <unistd.h>

namespace airlock {
namespace {

VaultStorage chosenStorage(CommandContext context) {
    const auto settings = loadSettings(context.environment.home());
    for (const auto& warning : settings.warnings) context.console.warn(warning);
    if (settings.vaultStorage == VaultStorage::Disabled) {
        throw Error("the vault is disabled. To use `airlock secrets`, set vault.storage in ~/.airlock/settings.toml to "
                    "\"keyring\", \"encrypted-file\" or \"file\".");
    }
    return settings.vaultStorage;
}

Vault openVault(VaultStorage storage, CommandContext context) {
    return {storage, context.environment, context.prompter, context.installation};
}

/// Stops a little past the limit, which the vault then reports.
std::string readStdin(Signals& signals) {
    std::string text;
    while (text.size() <= 2 * maxSecretBytes) {
        pollfd watched[]{{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = signals.descriptor(), .events = POLLIN}};
        if (os::retry([&] { return poll(watched, 2, -1); }) < 0 || watched[1].revents != 0) throw Cancelled();
        char buffer[4096];
        const ssize_t count = read(STDIN_FILENO, buffer, sizeof buffer);
        if (count < 0) throwSystemError("cannot read the value from stdin");
        if (count == 0) break;
        text.append(buffer, count);
    }
    if (text.ends_with('\n')) text.resize(text.size() - (text.ends_with("\r\n") ? 2 : 1));
    return text;
}

std::string askValue(const std::string& name, TerminalPrompter& prompter) {
    auto value = prompter.askHidden("Value of " + name + ": ");
    if (!value) throw Error("there is no terminal to ask for the value on. Pass it on stdin, with --stdin.");
    if (value->size() >= maxTypedBytes)
        throw Error("the value is so long that the terminal may have truncated it. Use --stdin.");
    return std::move(*value);
}

bool acceptsCleartext(TerminalPrompter& prompter) {
    const std::string warning = plainVaultWarning;
    const auto answer = prompter.confirm("Warning: " + warning + "\nSave it there?", false);
    if (!answer) throw Error(warning + " Pass --yes to accept that.");
    return *answer;
}

} // namespace

int addSecretCommand(const SecretArguments& arguments, CommandContext context) {
    checkSecretName(arguments.name);
    const auto storage = chosenStorage(context);
    auto vault = openVault(storage, context);
    if (!arguments.fromStdin) vault.offerAlternativeToKeyring();
    // Open the vault first, so that the user does not type a value that then cannot be saved.
    const bool replaces = vault.secret(arguments.name).has_value();
    if (storage == VaultStorage::File && !arguments.yes && vault.secrets().empty() &&
        !acceptsCleartext(context.prompter)) {
        context.console.say("Nothing was saved.");
        return exitFailure;
    }
    const auto value = arguments.fromStdin ? readStdin(context.signals) : askValue(arguments.name, context.prompter);
    if (value.empty()) throw Error("the value is empty, so nothing was saved.");
    vault.setSecret(arguments.name, value);
    context.console.say((replaces ? "Replaced " : "Saved ") + arguments.name + ".");
    return 0;
}

int listSecretsCommand(CommandContext context) {
    const auto secrets = openVault(chosenStorage(context), context).secrets();
    if (secrets.empty()) {
        context.console.say("No secrets are saved. Add one with `airlock secrets add NAME`.");
        return 0;
    }
    std::vector<std::vector<std::string>> rows{{"NAME", "VALUE   ", "SAVED"}};
    for (const auto& secret : secrets) {
        rows.push_back(
            {secret.name, maskedPreview(secret.value),
             secret.savedAt.time_since_epoch().count() <= 0 ? "-" : formatTime(secret.savedAt, "%Y-%m-%d %H:%M")});
    }
    printTable(rows);
    return 0;
}

int removeSecretCommand(const std::string& name, CommandContext context) {
    if (!openVault(chosenStorage(context), context).removeSecret(name)) {
        checkSecretName(name);
        throw Error("there is no secret named " + name + ". See `airlock secrets list`.");
    }
    context.console.say("Removed " + name + ".");
    return 0;
}

} // namespace airlock
