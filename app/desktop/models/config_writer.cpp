#include "app/desktop/models/config_writer.h"

#include "engine/base/text.h"
#include "engine/filters/filters.h"
#include "engine/sandbox/plan/credentials.h"
#include "engine/trust/trust.h"

namespace airlock {
namespace {

using Values = std::map<std::string, std::string>;

/// The variables that the secrets and the middleware refer to.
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

constexpr const char* applyLabel = "Apply again";
constexpr const char* enterLabel = "Enter it…";

void noteUnapplied(ProjectContext& context, const std::string& reason) {
    context.notices.add(Notices::Level::Error, "Saved, but not applied in full: " + reason, applyLabel,
                        [&context] { applyConfig(context); });
}

void noteMissing(ProjectContext& context, const std::string& name) {
    const auto enter = [&context, name](const std::stop_token& stop) -> Jobs::Result {
        context.prompter(stop).saveSecret(name, "This project's config needs this value.");
        return [&context] { applyConfig(context); };
    };
    context.notices.add(Notices::Level::Error, "The config is not applied in full, because " + name + " is not set.",
                        enterLabel, [&context, enter] { context.jobs.run(enter); });
}

void noteOutcome(ProjectContext& context, const ReloadResult& result) {
    for (const char* label : {applyLabel, enterLabel}) context.notices.withdraw(label);
    const auto cause = std::ranges::find_if(result.missingVariables,
                                            [&](const std::string& name) { return result.error.contains(name); });
    if (cause != result.missingVariables.end()) {
        noteMissing(context, *cause);
    } else if (!result.error.empty()) {
        noteUnapplied(context, result.error);
    }
    if (result.needsRestart.empty()) return;
    context.notices.add(Notices::Level::Warning, "Restart the sandbox to apply " + join(result.needsRestart) + ".",
                        "Restart", context.restart);
}

void obtainTrust(const ProjectContext& context, const std::vector<HostPermission>& permissions,
                 const std::stop_token& stop) {
    struct : EventSink {
        void publish(const Event&) override {}
    } silent; // with a user to ask, nothing is published
    auto prompter = context.prompter(stop);
    Trust(context.sources.home, context.sources.project).obtain(permissions, true, prompter, silent);
}

/// The service cannot prompt for the vault's passphrase, so the app looks up missing variables. It opens the vault only
/// for a variable that is new or has failed the reload. Otherwise a variable that the sandbox runs without would cause
/// a prompt at every change.
void reloadSandbox(ProjectContext& context, const Values& values, const std::set<std::string>& usedBefore,
                   const std::function<void()>& done) {
    if (!context.sandbox) return done();
    context.sandbox->reload(values, [=, &context](const ReloadResult& result) {
        const auto finish = [=, &context] {
            noteOutcome(context, result);
            done();
        };
        auto wanted = result.missingVariables;
        if (result.error.empty())
            std::erase_if(wanted, [&](const std::string& name) { return usedBefore.contains(name); });
        if (wanted.empty()) return finish();
        context.jobs.run([=, &context](const std::stop_token& stop) -> Jobs::Result {
            const auto& host = context.host;
            auto prompter = context.prompter(stop);
            auto more = values;
            try {
                Vault vault(loadSettings(host.environment.home()).vaultStorage, host.environment, prompter,
                            host.installation);
                if (!addValues(more, wanted, environmentThenVault(host.environment, vault))) return finish;
            } catch (const Error& error) {
                return [=, &context, text = std::string(error.what())] {
                    noteUnapplied(context, text);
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

void applyConfig(ProjectContext& context) {
    context.jobs.run([&context](const std::stop_token& stop) -> Jobs::Result {
        std::set<std::string> used;
        try {
            const auto config = loadConfig(context.sources);
            used = variablesOf(config.network);
            obtainTrust(context, permissionsOf({.network = config.network, .managed = config.managed}, context.sources),
                        stop);
        } catch (const Error&) { // NOLINT(bugprone-empty-catch): the reload says so, and applies what the files forbid
        }
        return [&context, used] { reloadSandbox(context, {}, used, context.reload); };
    });
}

void saveChanges(ProjectContext& context, MakeChanges make, std::function<void()> done, Jobs::Failure failed) {
    const auto job = [&context, make, done](const std::stop_token& stop) -> Jobs::Result {
        const auto& sources = context.sources;
        const ConfigEditor editor(sources);
        const auto before = loadConfig(sources);
        const auto draft = editor.preview(make(editor));
        checkScripts(draft);

        auto added = permissionsOf(draft, sources);
        const auto earlier = permissionsOf(before, sources);
        std::erase_if(added,
                      [&](const HostPermission& permission) { return std::ranges::contains(earlier, permission); });
        obtainTrust(context, added, stop);

        editor.save(make(editor), checkScripts); // recomputed, since a dialog may have been open for long
        return [&context, done, usedBefore = variablesOf(before.network)] {
            context.reload();
            reloadSandbox(context, {}, usedBefore, done);
        };
    };
    context.jobs.run(job, std::move(failed));
}

} // namespace airlock
