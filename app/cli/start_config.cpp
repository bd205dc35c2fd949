#include "app/cli/start_config.h"

#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/terminal.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/image/digest.h"
#include "engine/setup/agent_project.h"
#include "engine/setup/discovery.h"
#include "engine/setup/proposal.h"
#include "engine/state/project_record.h"

#include <set>

namespace airlock {
namespace {

/// Describes how `inner` is more permissive than `outer`, as the end of a sentence. Empty if it is not.
std::string widening(const NetworkConfig& inner, const NetworkConfig& outer) {
    const int deniesByDefault = strictnessOf(PolicyMode::DenyByDefault);
    if (strictnessOf(inner.policy) < std::min(strictnessOf(outer.policy), deniesByDefault))
        return "has the policy " + std::string(nameOf(inner.policy));
    if (strictnessOf(outer.policy) < deniesByDefault || inner.policy == PolicyMode::DenyAlways) return "";
    std::set<std::string> hosts;
    for (const auto& rule : inner.rules) {
        for (const auto& pattern : rule.allow) hosts.insert(pattern.text);
    }
    for (const auto& rule : outer.policy == PolicyMode::DenyAlways ? std::vector<Rule>() : outer.rules) {
        for (const auto& pattern : rule.allow) hosts.erase(pattern.text);
    }
    return hosts.empty() ? "" : "also allows " + join({hosts.begin(), hosts.end()});
}

std::filesystem::path chooseAmongNested(const ProjectLocation& location, const StartArguments& arguments,
                                        CommandContext context) {
    const auto home = context.environment.home();
    // The config that `run` generates is never permissive.
    if (arguments.agent && !hasProjectConfig(location.project)) return location.project;
    const auto own = loadConfig({.project = location.project, .home = home, .policy = arguments.policy}).network;
    NetworkConfig outer{.policy = PolicyMode::DenyByDefault};
    try {
        outer = loadConfig({.project = *location.enclosing, .home = home, .policy = arguments.policy}).network;
    } catch (const ConfigError& error) { // must neither stop this start nor skip the question
        context.console.warn(error.what());
    }
    const auto wider = widening(own, outer);
    const ProjectRecord record(home, location.project);
    if (wider.empty() || record.hasAcceptedPolicy(digestOf(wider))) return location.project;

    const auto difference = "This directory is inside the project " + location.enclosing->string() +
                            ", whose sandbox can write here. A separate sandbox for this directory " + wider + ".";
    const auto answer = arguments.image
                            ? std::nullopt
                            : context.prompter.confirm(difference + "\nStart that project's sandbox instead?", true);
    if (!answer) context.console.warn(difference + " To use that project's policy, start airlock there.");
    if (answer == false) record.acceptPolicy(digestOf(wider));
    return answer == true ? *location.enclosing : location.project;
}

} // namespace

std::filesystem::path chooseProject(const StartArguments& arguments, CommandContext context) {
    const auto here = std::filesystem::current_path();
    const auto home = context.environment.home();
    auto location = arguments.agent ? locateProjectOrWorkTree(here, home) : locateProject(here, home);
    if (!arguments.agent && location.project != here) {
        // --image asks for a sandbox without a config, and must not reset the enclosing project's disk.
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
