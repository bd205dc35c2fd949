#include "app/desktop/models/config_writer.h"

#include "engine/filters/filters.h"
#include "engine/sandbox/plan/credentials.h"
#include "engine/trust/trust.h"

namespace airlock {
namespace {

using Values = std::map<std::string, std::string>;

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

/// The sandbox cannot ask for a passphrase itself. The vault is opened only for a variable that is new or has failed
/// the reload: one that the sandbox has done without so far would else bring up the question at each change.
void reloadSandbox(ProjectContext& context, const Values& values, const std::set<std::string>& usedBefore,
                   const std::function<void()>& done) {
    if (!context.sandbox) return done();
    context.sandbox->reload(values, [=, &context](const ReloadResult& result) {
        const auto finish = [=, &context] {
            if (!result.fault.empty()) context.tell("Saved, but not applied in full: " + result.fault);
            done();
        };
        auto wanted = result.missingVariables;
        if (result.fault.empty())
            std::erase_if(wanted, [&](const std::string& name) { return usedBefore.contains(name); });
        if (wanted.empty()) return finish();
        context.jobs.run([=, &context](const std::stop_token& stop) -> Jobs::Result {
            const auto& host = context.host;
            DialogPrompter prompter(context.showDialog, stop);
            auto more = values;
            try {
                Vault vault(loadSettings(host.environment.home()).vaultStorage, host.environment, prompter,
                            host.installation);
                if (!addValues(more, wanted, environmentThenVault(host.environment, vault))) return finish;
            } catch (const Error& fault) {
                return [=, &context, text = std::string(fault.what())] {
                    context.tell("Saved, but not applied in full: " + text);
                    done();
                };
            }
            return [=, &context] { reloadSandbox(context, more, usedBefore, done); };
        });
    });
}

} // namespace

void checkScripts(const Config& config) {
    Filters().configure({.middleware = config.network.middleware});
}

void saveChanges(ProjectContext& context, MakeChanges make, std::function<void()> done, Jobs::Failure failed) {
    const auto job = [&context, make, done](const std::stop_token& stop) -> Jobs::Result {
        const auto& sources = context.sources;
        const ConfigEditor editor(sources);
        const auto before = loadConfig(sources);
        const auto draft = editor.preview(make(editor));
        checkScripts(draft);

        DialogPrompter prompter(context.showDialog, stop);
        auto added = permissionsOf(draft, sources);
        const auto earlier = permissionsOf(before, sources);
        std::erase_if(added,
                      [&](const HostPermission& permission) { return std::ranges::contains(earlier, permission); });
        struct : EventSink {
            void publish(const Event&) override {}
        } unheard; // with a person to ask, nothing is published
        Trust(sources.home, sources.project).obtain(added, true, prompter, unheard);

        editor.save(make(editor), checkScripts); // anew, since a dialog may have been up for long
        return [&context, done, usedBefore = variablesOf(before.network)] {
            reloadSandbox(context, {}, usedBefore, done);
        };
    };
    context.jobs.run(job, std::move(failed));
}

} // namespace airlock
