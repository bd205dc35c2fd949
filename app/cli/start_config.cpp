#include "app/cli/start_config.h"

#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/terminal.h"
#include "engine/host/environment.h"
#include "engine/host/error.h"
#include "engine/project/agent_project.h"
#include "engine/project/discovery.h"
#include "engine/project/proposal.h"
#include "engine/project/state_folder.h"

namespace airlock {
namespace {

std::filesystem::path chooseAmongNested(const ProjectLocation& location, const StartArguments& arguments,
                                        CommandContext context) {
    const auto home = context.environment.home();
    const bool hasConfig = isConfigured(location.project, home);
    // The config that `run` generates is never open, and --policy is the user's own choice.
    if ((arguments.agent && !hasConfig) || arguments.policy) return location.project;
    const auto own = loadConfig({.project = location.project, .home = home}).network.policy;
    auto outer = PolicyMode::DenyAlways;
    try {
        outer = loadConfig({.project = *location.enclosing, .home = home}).network.policy;
    } catch (const ConfigError&) {
        outer = PolicyMode::DenyByDefault; // an error there must not stop this start, nor silence the warning
    }
    if (strictnessOf(own) >= std::min(strictnessOf(outer), strictnessOf(PolicyMode::DenyByDefault)))
        return location.project;

    const auto difference = "This directory lies in the project " + location.enclosing->string() +
                            ", whose policy is " + std::string(nameOf(outer)) +
                            ". A sandbox of its own has the policy " + std::string(nameOf(own)) + ".";
    const bool isNew = !StateFolder(location.project).exists() && !arguments.image;
    const auto answer =
        isNew ? context.prompter.confirm(difference + "\nStart that project's sandbox instead?", !hasConfig)
              : std::nullopt;
    if (!answer) context.console.warn(difference + " To use that project's policy, start airlock there.");
    return answer.value_or(false) ? *location.enclosing : location.project;
}

} // namespace

std::filesystem::path chooseProject(const StartArguments& arguments, CommandContext context) {
    const auto here = std::filesystem::current_path();
    const auto home = context.environment.home();
    auto location = arguments.agent ? locateProjectOrWorkTree(here, home) : locateProject(here, home);
    if (!arguments.agent && location.project != here) {
        // --image asks for a sandbox without a config, and must not cost the enclosing project its disk.
        if (arguments.image) location = {here, location.project};
        // Scripts rely on the error that a start without any config gives.
        else if (!hasTerminal() && loadConfig({.project = here, .home = home}).files.empty())
            return here;
    }
    auto project = location.enclosing ? chooseAmongNested(location, arguments, context) : location.project;
    if (project != here) context.console.say("Using the project " + project.string() + ".");
    return project;
}

std::optional<Config> loadOrOfferConfig(const ConfigSources& sources, CommandContext context) {
    if (sources.agent) return loadConfigForAgent(sources, context.environment, context.prompter, context.console);
    if (auto config = loadConfig(sources); !config.files.empty() || sources.image) return config;
    if (!context.prompter.confirm("No airlock.toml found in " + sources.project.string() + ". Create one?", true)
             .value_or(false))
        return std::nullopt;
    Proposal{.mode = PolicyMode::AllowAlways}.write(sources);
    context.console.say(
        "Created airlock.toml, which allows every host. `airlock init` would have proposed a stricter one.");
    return loadConfig(sources);
}

} // namespace airlock
