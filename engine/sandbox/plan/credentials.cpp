#include "engine/sandbox/plan/credentials.h"

#include "engine/events/events.h"
#include "engine/image/docker_login.h"

namespace airlock {
namespace {

constexpr int maxLoginAttempts = 5;

/// A pull can do without the vault, so a fault in it or in Docker's config is only a warning.
template <typename Action>
void tryTo(EventSink& events, const std::string& failure, Action action) {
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
    return [&environment, &vault](const std::string& name) {
        auto value = environment.get(name);
        return value || !vault.mayHaveEntries() ? value : vault.secret(name);
    };
}

bool addValues(std::map<std::string, std::string>& values, const std::vector<std::string>& names,
               const VariableLookup& lookUp) {
    const size_t before = values.size();
    for (const auto& name : names) {
        if (const auto value = values.contains(name) ? std::nullopt : lookUp(name)) values[name] = *value;
    }
    return values.size() > before;
}

void useRegistryLogins(PullOptions& options, Vault& vault, Services services) {
    /// Where the last login came from.
    enum Source { None, Saved, Docker, Typed };
    const auto source = std::make_shared<int>(None);
    options.login = [&vault, services, source, stop = options.stop](const std::string& registry, int attempt) {
        std::optional<RegistryLogin> login;
        if (attempt == 0) *source = None;
        if (*source == None && ++*source && vault.mayHaveEntries()) {
            tryTo(services.events, "No saved login is used", [&] { login = vault.registryLogin(registry); });
        }
        if (!login && *source == Saved && ++*source) {
            tryTo(services.events, "Docker's login is not used",
                  [&] { login = dockerLogin(registry, services.environment, stop); });
        }
        if (login || attempt >= maxLoginAttempts) return login;
        *source = Typed;
        return services.prompter.askRegistryLogin(registry);
    };
    options.onLoginAccepted = [&vault, services, source](const std::string& registry, const RegistryLogin& login) {
        if (*source == Typed)
            tryTo(services.events, "The login was not saved", [&] { vault.setRegistryLogin(registry, login); });
    };
}

} // namespace airlock
