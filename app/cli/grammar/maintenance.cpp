// The commands for a project's config, the caches, diagnostics and completions.
#include "app/cli/command_spec.h"
#include "app/cli/console.h"
#include "app/cli/grammar/builders.h"
#include "app/cli/grammar/command_groups.h"
#include "app/cli/tools_command.h"
#include "engine/setup/proposal.h"

namespace airlock::grammar {
namespace {

CommandSpec specOf(const CLI::App& command) {
    CommandSpec spec{{command.get_name()}, command.get_description()};
    for (const auto& alias : command.get_aliases()) spec.names.push_back(alias);
    for (const auto* option : command.get_options()) {
        if (option->get_group().empty()) continue;
        auto& described = spec.options.emplace_back();
        for (const auto& name : option->get_snames()) described.names.push_back("-" + name);
        for (const auto& name : option->get_lnames()) described.names.push_back("--" + name);
        if (option->get_expected_min() > 0)
            described.value = described.names.empty() ? option->get_name() : option->get_type_name();
        if (option->get_type_name().contains('|')) described.choices = CLI::detail::split(option->get_type_name(), '|');
        described.description = option->get_description();
    }
    for (const auto* child : command.get_subcommands({})) spec.commands.push_back(specOf(*child));
    return spec;
}

} // namespace

void addProjectCommands(CLI::App& app, Action& chosen) {
    const auto init = std::make_shared<InitArguments>();
    auto& initialise = addCommand(app, "init", "Create an airlock.toml that fits the project's languages and tools",
                                  chosen, [init](CommandContext context) { return initCommand(*init, context); });
    addImage(initialise, init->image, "Use this image instead of the detected one");
    Words presets;
    for (const auto& agent : agents) presets.emplace_back(agent.preset);
    addChoice(initialise, "--agent", presets, "Add this agent's preset",
              [init, presets](size_t position) { init->agent = presets[position]; });

    const auto destination = std::make_shared<std::string>();
    const auto policy = std::make_shared<std::optional<PolicyMode>>();
    auto& check = addCommand(
        app, "check", "Show whether a host is allowed, and by which rule", chosen,
        [destination, policy](CommandContext context) { return checkCommand(*destination, *policy, context); });
    check.add_option("HOST", *destination, "HOST or HOST:PORT; the port is 443 by default")->required();
    addPolicy(check, *policy);

    auto& trust = *addCommand(app, "trust", "Review and grant the permissions that the project's config asks for",
                              chosen, showTrustCommand)
                       .require_subcommand(0, 1);
    addCommand(trust, "show", "List the permissions, and which of them you have granted", chosen, showTrustCommand);
    addCommand(trust, "grant", "Grant all of the permissions", chosen, grantTrustCommand);
    addCommand(trust, "revoke", "Revoke the permissions that you have granted", chosen, revokeTrustCommand);
}

void addTools(CLI::App& app, Action& chosen) {
    const auto json = std::make_shared<bool>();
    const auto names = std::make_shared<Words>();
    const auto list = [json](CommandContext context) { return listToolsCommand(*json, context); };
    auto& tools = addCommand(app, "tools", "List, update or remove the cached agents and other tools", chosen, list);
    tools.require_subcommand(0, 1)->add_flag("--json", *json, "Print JSON");
    addCommand(tools, "list", "List the cached tools, and the projects that use them", chosen, list)
        .alias("ls")
        ->add_flag("--json", *json, "Print JSON");
    addCommand(tools, "update", "Download the newest versions, for the next start", chosen,
               [names](CommandContext context) { return updateToolsCommand(*names, context); })
        .add_option("NAME", *names, "A tool or its package; by default all of them");
    addCommand(tools, "prune", "Remove the tools that no sandbox uses", chosen, pruneToolsCommand);
}

void addUpkeep(CLI::App& app, Action& chosen) {
    const auto json = std::make_shared<bool>();
    const auto withJson = [&](CLI::App& command) -> CLI::App& {
        command.add_flag("--json", *json, "Print JSON");
        return command;
    };
    withJson(addCommand(app, "show", "Show the sandbox's status and config", chosen, [json](CommandContext context) {
        return showCommand(*json, context);
    })).alias("info");
    const auto isResolved = std::make_shared<bool>();
    auto& config =
        addCommand(app, "config", "Print the project's config, with its files merged", chosen,
                   [isResolved, json](CommandContext context) { return configCommand(*isResolved, *json, context); });
    config.add_flag("--resolved", *isResolved, "Include what presets and packs add");
    addChoice(config, "--format", {"toml", "json"}, "The output format; by default TOML",
              [json](size_t position) { *json = position == 1; });
    addCommand(app, "reload", "Apply changes in the config to the running sandbox", chosen, reloadCommand);
    const auto list = [json](CommandContext context) { return listImagesCommand(*json, context); };
    auto& images =
        *withJson(addCommand(app, "images", "List the cached images, or remove the unused ones", chosen, list))
             .require_subcommand(0, 1);
    withJson(addCommand(images, "list", "List the cached images, and the projects that use them", chosen, list))
        .alias("ls");
    addCommand(images, "prune", "Remove the images that no sandbox uses", chosen, pruneImagesCommand);
    const auto boot = std::make_shared<bool>();
    withJson(addCommand(app, "doctor", "Check that this machine can run sandboxes", chosen,
                        [boot, json](CommandContext context) { return doctorCommand(*boot, *json, context); }))
        .add_flag("--boot", *boot, "Also boot a temporary sandbox, and try KVM again if it has failed");
}

void addDocumentation(CLI::App& app, Action& chosen) {
    const auto shell = std::make_shared<std::string>();
    const auto root = std::make_shared<CommandSpec>();
    auto& completions = addCommand(app, "completions", "Print the completions for a shell, or the manual page", chosen,
                                   [shell, root](CommandContext) {
                                       printResult(*shell == "man" ? manualPage(*root) : completionsFor(*shell, *root));
                                       return 0;
                                   });
    const Words shells{"bash", "zsh", "fish", "man"};
    addChoice(completions, "SHELL", shells, "The shell's name, or man for the manual page",
              [&app, shell, shells, root](size_t position) {
                  *shell = shells[position];
                  *root = specOf(app);
              })
        .required();
}

} // namespace airlock::grammar
