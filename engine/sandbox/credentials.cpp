#include "engine/sandbox/credentials.h"

#include "engine/events/events.h"

namespace airlock {
namespace {

constexpr int maxLoginAttempts = 4;

/// A pull can do without the vault, so a fault in it is only a warning.
template <typename Action>
void tryVault(EventSink& events, const std::string& failure, Action action) {
    try {
        action();
    } catch (const Cancelled&) {
        throw;
    } catch (const Error& fault) {
        events.publish(NoticeEvent{NoticeEvent::Level::Warning, failure + ": " + fault.what()});
    }
}

} // namespace

VariableLookup environmentThenVault(const Environment& environment, Vault& vault) {
    return [&environment, &vault](const std::string& name, bool) {
        auto value = environment.get(name);
        return value || !vault.mayHaveEntries() ? value : vault.secret(name);
    };
}

void useRegistryLogins(PullOptions& options, Vault& vault, Services services) {
    const auto typed = std::make_shared<bool>(false);
    options.login = [&vault, services, typed](const std::string& registry, int attempt) {
        std::optional<RegistryLogin> login;
        if (attempt == 0 && vault.mayHaveEntries()) {
            tryVault(services.events, "No saved login is used", [&] { login = vault.registryLogin(registry); });
        }
        *typed = !login;
        return login || attempt >= maxLoginAttempts ? login : services.prompter.askRegistryLogin(registry);
    };
    options.onLoginAccepted = [&vault, services, typed](const std::string& registry, const RegistryLogin& login) {
        if (*typed)
            tryVault(services.events, "The login was not saved", [&] { vault.setRegistryLogin(registry, login); });
    };
}

} // namespace airlock
