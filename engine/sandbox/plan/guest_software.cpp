#include "engine/sandbox/plan/guest_software.h"

#include "engine/agent/agent_state.h"
#include "engine/base/error.h"
#include "engine/config/agent_layers.h"
#include "engine/config/project_data.h"
#include "engine/filters/filters.h"
#include "engine/sandbox/plan/guest_git.h"

#include <algorithm>

namespace airlock {
namespace {

std::string guestDirectoryOf(std::string_view tool) {
    return "/airlock/tools/" + std::string(tool);
}

/// `config` is the plan's, or a copy with another agent.
AgentContext configureAgent(const Config& config, SandboxPlan& plan, Services services) {
    AgentContext context{config, plan.layout.project, plan.guestHome(), plan.environment};
    for (const auto& [name, placeholder] : plan.filters->guestVariables()) context.variables[name] = placeholder;
    for (const auto& [name, value] : context.environment()) {
        if (!plan.config.env.contains(name)) plan.environment[name] = value;
    }
    plan.files.merge(context.files());

    mergeAgentSettings(context, plan.layout.data(plan.options.sources.home), services.events);
    return context;
}

/// Wraps the agent's command, so that the variables that `prepare` exports also reach an agent started by name.
void wrapAgentCommand(const AgentConfig& agent, SandboxPlan& plan) {
    const std::string directory = "/airlock/etc/agents";
    if (agent.command.front() != agent.name || !std::ranges::contains(plan.config.tools, agent.name, &ToolConfig::name))
        return;
    plan.files[directory + "/" + agent.name] = "#!/bin/sh\nset -- " + guestDirectoryOf(agent.name) + "/bin/" +
                                               agent.name + " \"$@\"\n" + agent.prepare + "\nexec \"$@\"\n";
    if (auto& path = plan.environment.at("PATH"); !path.starts_with(directory)) path.insert(0, directory + ":");
}

/// Configures the agents that the user starts from a shell.
void configureOtherAgents(SandboxPlan& plan, Services services) {
    for (const auto& agent : plan.config.agents) {
        if (!agent.isAlwaysSetUp || (plan.config.agent && plan.config.agent->name == agent.name)) continue;
        auto config = plan.config;
        config.agent = agent;
        configureAgent(config, plan, services);
        if (agent.prepare.empty()) continue;
        wrapAgentCommand(agent, plan);
        plan.config.setup.push_back({.name = agent.ruleName(),
                                     .script = "set +e\n" + agent.prepare + "\ntrue",
                                     .runsAsRoot = false,
                                     .runsAtEveryStart = true,
                                     .isQuiet = true});
    }
}

} // namespace

bool hasAgent(const Config& config) {
    return config.agent || std::ranges::any_of(config.agents, &AgentConfig::isAlwaysSetUp);
}

bool mayNeedToolShare(const Config& config) {
    return !config.tools.empty() || hasAgent(config);
}

void obtainTools(SandboxPlan& plan, Services services) {
    const auto& config = plan.config;
    plan.toolStore = std::make_unique<ToolStore>(services.environment, services.installation);
    std::string first;
    std::string last;
    if (!config.tools.empty()) {
        const auto platform = platformOf(plan.image, services.installation);
        for (const auto& tool : config.tools) {
            try {
                plan.tools.push_back(plan.toolStore->obtain(
                    {tool.name, tool.package, tool.version}, platform,
                    {.offline = plan.options.offline || tool.isOptional, .stop = plan.options.stop}, services.events));
            } catch (const Error&) {
                if (!tool.isOptional) throw;
            }
            if (!tool.isForEditor) first += guestDirectoryOf(tool.name) + "/bin:";
        }
    }
    // Agents need bash and git, which many images lack.
    if (hasAgent(config) && plan.image.name != builtinImageName) {
        plan.tools.push_back(plan.toolStore->builtInToolbox());
        last = ":" + guestDirectoryOf(builtInToolName) + "/fallback";
    }
    for (auto* environment : {&plan.imageEnvironment, &plan.environment})
        (*environment)["PATH"] = first + environment->at("PATH") + last;

    auto& shares = plan.machine.shares;
    if (plan.tools.empty()) {
        std::erase_if(shares, [](const Share& share) { return share.tag == toolShareTag; });
    } else {
        std::ranges::find(shares, toolShareTag, &Share::tag)->source = canonical(plan.toolStore->share(plan.tools));
    }
}

void configureGuestSoftware(SandboxPlan& plan, Services services) {
    auto git = plan.config.git;
    // If git's config is read-only, a switch that failed to record its tracking would stop half way.
    if (std::ranges::contains(plan.shares.front().share.guarded, ".git/config") ||
        (!plan.hostGuards && plan.config.protect.enabled))
        git.settings.insert(git.settings.begin(), {"branch.autoSetupMerge", "false"});
    if (auto settings = guestGitConfig(git, plan.layout.project, services.environment); !settings.empty())
        plan.files[guestGitConfigPath] = std::move(settings);
    configureOtherAgents(plan, services);
    if (!plan.config.agent) return;
    const auto context = configureAgent(plan.config, plan, services);
    plan.agent = {plan.config.agent->name, context.command(false), context.command(true)};
    const auto isMounted = [&](const std::string& package) {
        return std::ranges::contains(plan.tools, editorToolName(package), &Tool::name);
    };
    if (std::ranges::all_of(plan.config.agent->acpTools, isMounted)) plan.agent.acpCommand = context.acpCommand();
}

} // namespace airlock
