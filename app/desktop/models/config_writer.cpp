#include "app/desktop/models/config_writer.h"

#include "engine/filters/filters.h"
#include "engine/project/trust.h"
#include "engine/sandbox/credentials.h"

namespace airlock {
namespace {

/// Those that the network's entries look up.
std::set<std::string> variablesOf(const NetworkConfig& network) {
    std::set<std::string> names;
    const auto add = [&](const Substitutable& text) {
        std::ranges::copy(variablesIn(text), std::inserter(names, names.end()));
    };
    for (const auto& secret : network.secrets) add(secret.value);
    for (const auto& script : network.middleware) {
        for (const auto& [name, value] : script.env) add(value);
    }
    return names;
}

/// The sandbox knows the others already, and cannot ask for a passphrase itself.
std::map<std::string, std::string> lookUpNew(const Config& before, const Config& after, const Host& host,
                                             Prompter& prompter) {
    Vault vault(loadSettings(host.environment.home()).vaultStorage, host.environment, prompter, host.installation);
    const auto known = variablesOf(before.network);
    std::map<std::string, std::string> values;
    for (const auto& name : variablesOf(after.network)) {
        if (known.contains(name)) continue;
        if (const auto value = environmentThenVault(host.environment, vault)(name)) values[name] = *value;
    }
    return values;
}

} // namespace

void checkScripts(const Config& config) {
    Filters().configure({.middleware = config.network.middleware});
}

void saveChanges(ProjectContext& context, MakeChanges make, std::function<void()> done, Jobs::Failure failed) {
    const auto job = [&context, make, done,
                      isRunning = context.sandbox != nullptr](const std::stop_token& stop) -> Jobs::Result {
        const auto& sources = context.sources;
        const ConfigEditor editor(sources);
        const auto before = loadConfig(sources);
        const auto draft = editor.preview(make(editor));
        checkScripts(draft);

        DialogPrompter prompter(context.showDialog, stop);
        auto added = demandsOf(draft, sources);
        const auto earlier = demandsOf(before, sources);
        std::erase_if(added, [&](const Demand& demand) { return std::ranges::contains(earlier, demand); });
        struct : EventSink {
            void publish(const Event&) override {}
        } unheard; // with a person to ask, nothing is published
        Trust(sources.home, sources.project).obtain(added, true, prompter, unheard);
        const auto values =
            isRunning ? lookUpNew(before, draft, context.host, prompter) : std::map<std::string, std::string>();

        editor.save(make(editor), checkScripts); // anew, since a dialog may have been up for long
        return [&context, done, values] {
            if (!context.sandbox) return done();
            context.sandbox->reload(values, [&context, done](const std::string& refusal) {
                if (!refusal.empty()) context.tell("Saved, but the running sandbox keeps its policy: " + refusal);
                done();
            });
        };
    };
    context.jobs.run(job, std::move(failed));
}

} // namespace airlock
