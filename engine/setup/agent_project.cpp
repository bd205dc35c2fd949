#include "engine/setup/agent_project.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/edit/editor.h"
#include "engine/config/edit/splices.h"
#include "engine/events/events.h"
#include "engine/events/prompter.h"
#include "engine/host/git.h"
#include "engine/image/store.h"
#include "engine/setup/proposal.h"
#include "engine/setup/secret_files.h"
#include "engine/state/project_record.h"
#include "engine/state/state_directory.h"

#include <QRegularExpression>

#include <algorithm>

namespace airlock {
namespace {

bool hasGitHubRemote(const std::filesystem::path& project, const Environment& environment) {
    static const QRegularExpression form(R"(^([a-z+]+://)?([^@/]+@)?(ssh\.|www\.)?github\.com[:/])",
                                         QRegularExpression::CaseInsensitiveOption);
    return std::ranges::any_of(readGitSettings(R"(^remote\..*\.(push)?url$)", project, environment),
                               [](const GitSetting& url) { return form.match(url.value.c_str()).hasMatch(); });
}

class AgentProject {
public:
    AgentProject(const ConfigSources& sources, const Environment& environment, Prompter& prompter, EventSink& events)
        : sources(sources), environment(environment), prompter(prompter), events(events),
          record(sources.home, sources.project), config(loadConfig(sources)) {}

    Config load() {
        if (needsGeneratedConfig()) {
            confirmHomeDirectory();
            // A sandbox that exists keeps its image, unless the user agrees to another.
            generate(detect(!StateDirectory(sources.project).readRecord() && !sources.image));
            offerDevContainer();
        } else if (std::ranges::contains(config.files, record.data.generatedConfig())) {
            offerDevContainer();
            adoptAgentsImage();
            offerNewPackageHosts();
        }
        offerGitHub();
        offerMasks();
        return std::move(config);
    }

private:
    /// A personal file that only changes a setting or two is not a config to run an unattended agent with.
    bool needsGeneratedConfig() const {
        const ConfigEditor editor(sources);
        if (exists(record.data.generatedConfig()) || exists(symlink_status(editor.fileFor(Audience::Team))))
            return false;
        const auto personal = editor.fileFor(Audience::Me);
        return !exists(personal) || !findNode(readDocument(personal), KeyPath{"network", "policy"});
    }

    /// The built-in image was chosen for another agent, and no disk depends on it.
    void adoptAgentsImage() {
        const auto& image = config.vm.image;
        if (config.agent->image.empty() || !image || !image->isGenerated || image->name != builtinImageName ||
            StateDirectory(sources.project).exists())
            return;
        editUserFile(record.data.generatedConfig(), {Edit::Kind::Set, {"vm", "image"}, config.agent->image});
        config = loadConfig(sources);
    }

    void confirmHomeDirectory() {
        if (!isWithin(realPath(sources.home), sources.project)) return;
        const auto risk = "This would let the agent read and change everything in your home directory.";
        if (prompter.confirm(std::string(risk) + " Continue?", false).value_or(false)) return;
        throw Error(std::string(risk) + " Run it in a project's directory instead.");
    }

    Proposal detect(bool readsDevContainer) const {
        // Without the command line's options, which are for this run only.
        return Proposal::detect({.project = sources.project, .home = sources.home, .managedFile = sources.managedFile},
                                environment, readsDevContainer);
    }

    void generate(Proposal proposal) {
        const auto wanted = proposal.devContainer ? proposal.devContainer->hostAccess : std::vector<std::string>();
        if (!wanted.empty()) {
            std::string question = "The project's dev container wants to:";
            for (const auto& access : wanted) question += "\n  - " + printable(access);
            proposal.hasConsent = prompter.confirm(question + "\nAllow that?", false).value_or(false);
        }
        proposal.agent.clear();
        proposal.masks.clear(); // they are offered
        proposal.adaptToAgent(config.agent->image, sources.project);
        record.create();
        writeFileAtomically(record.data.generatedConfig(), proposal.toml(), 0600);
        config = loadConfig(sources);
        events.publish(NoticeEvent{.text = "This project has no airlock.toml, so airlock made a config for it: " +
                                           record.data.generatedConfig().string()});
        for (const auto& notice : proposal.environmentNotices()) events.publish(NoticeEvent{.text = notice});
        if (!proposal.caches.empty()) events.publish(NoticeEvent{.text = proposal.cacheNotice()});
    }

    /// Offers a dev container that was added or changed after the config was generated.
    void offerDevContainer() {
        std::string digest;
        try {
            const auto found = sources.image ? std::nullopt : DevContainer::of(sources.project);
            if (!found) return;
            digest = found->digest;
        } catch (const Error&) {
            return; // the generated config stays in use
        }
        const auto generated = readDocument(record.data.generatedConfig());
        const auto* known = findNode(generated, KeyPath{std::string(devContainerKey)});
        if ((known && known->text == digest) || record.hasDeclined("devcontainer " + digest) ||
            hasProjectConfig(sources.project))
            return;
        auto proposal = detect(true);
        if (!proposal.devContainer) return;
        const auto change = "This project's " + printable(proposal.devContainer->file) +
                            (known ? " has changed" : " is not in use") + ", and the sandbox may have written it.";
        const auto answer =
            prompter.confirm(change + "\nMake " + record.data.generatedConfig().string() + " anew from it?", false);
        if (!answer)
            events.publish(NoticeEvent{.text = change + " To use it, run `airlock init`, or start in a terminal."});
        if (answer == false) record.decline("devcontainer " + digest);
        if (answer == true) generate(std::move(proposal));
    }

    /// With no terminal nothing is added, and the question comes again.
    void offer(const std::string& preset, const std::string& question, const std::filesystem::path& file) {
        const Edit edit{Edit::Kind::Append, {"presets"}, preset};
        auto drafted = sources;
        drafted.drafts[file] = applyEdit(readFile(file, configLimits::maxFileBytes).value_or(""), file, edit);
        Config widened;
        try {
            widened = loadConfig(drafted);
        } catch (const ConfigError&) {
            return; // it conflicts with the config, and a yes would stop every later start
        }
        const auto answer = prompter.confirm(question, false);
        if (!answer) return;
        if (!*answer) return record.decline(preset);
        record.create();
        editUserFile(file, edit);
        config = std::move(widened);
    }

    bool isSettled(const std::string& preset) const {
        return std::ranges::contains(config.presets, preset) || record.hasDeclined(preset) ||
               config.network.policy == PolicyMode::DenyAlways;
    }

    void offerNewPackageHosts() {
        for (const auto& [file, preset] : packagePresetsSuggestedIn(sources.project)) {
            if (isSettled(preset)) continue;
            offer(preset,
                  "This project now has a " + file + ", which the sandbox may have written. Allow the package " +
                      "registries of the preset \"" + preset + "\"?",
                  record.data.generatedConfig());
        }
    }

    void offerGitHub() {
        const auto sendsToken = [](const SecretConfig& secret) {
            return std::ranges::any_of(secret.scope.hosts, [](const Pattern& host) {
                return host.matches("github.com", 443) || host.matches("api.github.com", 443);
            });
        };
        if (isSettled("github") || std::ranges::any_of(config.network.secrets, sendsToken) ||
            !hasGitHubRemote(sources.project, environment))
            return;
        offer("github",
              "This repository has a remote on GitHub. The sandbox can clone, push and use gh with your token, from "
              "GH_TOKEN,\nGITHUB_TOKEN or `gh auth token`. The token stays on this machine, but the agent can do on "
              "GitHub all that it permits.\nAllow that for this project?",
              record.data.userConfig());
    }

    /// With no terminal they are only named, since the run may need them.
    void offerMasks() {
        auto files = findSecretFiles(sources.project, config.masks);
        std::erase_if(files, [this](const std::string& file) { return record.hasDeclinedMask(file); });
        if (files.empty()) return;
        const auto found = "These files look secret: " + join(files) + ".";
        const auto answer = prompter.confirm(found + "\nHide them from the sandbox?", true);
        if (!answer) {
            return events.publish(
                NoticeEvent{.text = found + " To hide them from the sandbox, add this to airlock.toml:\n\n" +
                                    "[mask.secrets]\npaths = " + renderValue(files, ConfigFormat::Toml) + "\n"});
        }
        record.create();
        for (const auto& file : files) {
            if (*answer)
                editUserFile(record.data.userConfig(), {Edit::Kind::Append, {"mask", "secret-files", "paths"}, file});
            if (!*answer) record.declineMask(file);
        }
        config = loadConfig(sources);
    }

    const ConfigSources& sources;
    const Environment& environment;
    Prompter& prompter;
    EventSink& events;
    const ProjectRecord record;
    Config config;
};

} // namespace

Config loadConfigForAgent(const ConfigSources& sources, const Environment& environment, Prompter& prompter,
                          EventSink& events) {
    return AgentProject(sources, environment, prompter, events).load();
}

} // namespace airlock
