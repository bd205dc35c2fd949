#include "app/cli/grammar.h"
#include "app/cli/bridge_commands.h"

#include "app/cli/command_spec.h"
#include "app/cli/console.h"
#include "app/cli/deadline.h"
#include "app/cli/tools_command.h"
#include "engine/base/text.h"
#include "engine/config/agent_layers.h"
#include "engine/setup/proposal.h"

#include "app/cli/review_commands.h"
#include "engine/base/error.h"
#include "engine/state/task_folder.h"
#include <CLI/CLI.hpp>

namespace airlock {
namespace {

using Words = std::vector<std::string>;
using Action = std::function<int(CommandContext)>;

/// Takes the guest's command off the end of `words`. CLI11 must not see it: it would read "[a,b]" as
/// a list, and `show` as a subcommand. It follows "--", or for exec, the last option.
Words takeGuestCommand(Words& words) {
    auto word = std::ranges::find_if(words, [](const std::string& text) { return !text.starts_with('-'); });
    if (word == words.end()) return {};
    const bool isExec = *word == "exec" || *word == "x";
    if (!isExec && *word != "start" && *word != "run" && *word != "acp") return {};
    for (++word; word != words.end() && *word != "--" && (!isExec || word->starts_with('-')); ++word) {
        const bool takesValue = word->starts_with("--") ? *word == "--env" || *word == "--cwd" || *word == "--task"
                                                        : word->find_first_of("ew") == word->size() - 1;
        if (isExec && takesValue && word + 1 != words.end()) ++word;
    }
    Words command(word != words.end() && *word == "--" ? word + 1 : word, words.end());
    words.erase(word, words.end());
    return command;
}

/// CLI11 would read a path such as [id] as a list. No argument can start with this.
constexpr char literalMark = '\0';

void markLiteralPaths(Words& words) {
    const auto command = std::ranges::find_if(words, [](const std::string& text) { return !text.starts_with('-'); });
    if (command == words.end() || (*command != "diff" && *command != "undo")) return;
    for (auto word = command + 1; word != words.end(); ++word) {
        if (word->starts_with('[') && word[-1] != "--from" && word[-1] != "--to") word->insert(0, 1, literalMark);
    }
}

/// Runs `action` if the command line names this subcommand, and none below it.
CLI::App& addCommand(CLI::App& parent, const char* name, const char* description, Action& chosen, Action action) {
    auto* command = parent.add_subcommand(name, description);
    command->callback([&chosen, action = std::move(action)] {
        if (!chosen) chosen = action;
    });
    return *command;
}

/// An option that takes one of `choices`, which are also its type's name. `take` gets the position.
CLI::Option& addChoice(CLI::App& command, const std::string& name, const Words& choices, const char* description,
                       std::function<void(size_t)> take) {
    const auto read = [name, choices, take = std::move(take)](const std::string& word) {
        const auto found = std::ranges::find(choices, CLI::detail::to_lower(word));
        if (found == choices.end())
            throw CLI::ValidationError(name.substr(0, name.find(',')), "expected one of " + join(choices));
        take(found - choices.begin());
    };
    return *command.add_option_function<std::string>(name, read, description)->type_name(join(choices, "|"));
}

void addPolicy(CLI::App& command, std::optional<PolicyMode>& policy) {
    Words modes;
    for (const auto mode : policyModes) modes.emplace_back(nameOf(mode));
    addChoice(command, "--policy,--network", modes, "Use this network policy instead of the config's",
              [&policy](size_t position) { policy = policyModes[position]; });
}

void addImage(CLI::App& command, std::optional<std::string>& image, const char* description) {
    command
        .add_option_function<std::string>(
            "--image", [&image](const std::string& name) { image = name; }, description)
        ->type_name("NAME");
}

void addStartOptions(CLI::App& command, const std::shared_ptr<StartArguments>& arguments) {
    command.add_flag("-l,--login", arguments->login, "Read /etc/profile and ~/.profile first");
    command.add_option("--sandbox-cwd", arguments->directory, "The working directory in the sandbox")->type_name("DIR");
    command.add_flag("-v,--verbose", arguments->verbose, "Show the mounts and the network rules");
    command.add_flag("--offline", arguments->offline, "Use only cached and built-in images (or AIRLOCK_OFFLINE=1)");
    command.add_flag("--reset", arguments->reset,
                     "If the image or the disk's size has changed, reset the disk without asking");
    auto* monitor = command.add_flag("-m,--monitor", arguments->monitor,
                                     "Show the text monitor, with network traffic, approvals, CPU and memory");
    command.add_flag("-d,--detach", arguments->detach, "Run the sandbox in the background, and print its name")
        ->excludes(monitor);
    command.add_flag("--learn", arguments->learn,
                     "Allow hosts that no rule covers, and propose rules for them at the end");
    addPolicy(command, arguments->policy);
    addImage(command, arguments->image, "Use this image instead of vm.image. No config file is then needed");
    command.add_flag("--fail-on-deny", arguments->failOnDeny, "Exit with 123 if the policy denied anything");
    command.add_option("--report", arguments->report, "Write a report of the run: JSON, or Markdown for a .md name")
        ->type_name("FILE");
    const auto setTimeout = [arguments](const std::string& text) {
        arguments->timeout = parseDuration(text);
        if (!arguments->timeout)
            throw CLI::ValidationError("--timeout", "expected a time such as 90s, 10m or 1h30m, up to a year");
    };
    command
        .add_option_function<std::string>("--timeout", setTimeout, "Stop the run after this long, and exit with 124")
        ->type_name("DURATION");
    addChoice(command, "--log-level", {"trace", "debug", "info", "warn", "error"},
              "How much to write to .airlock/airlock.log",
              [arguments](size_t position) { arguments->logLevel = static_cast<LogLevel>(position); })
        .envname("AIRLOCK_LOG_LEVEL");
}

void addStart(CLI::App& app, Action& chosen, const Words& guestCommand) {
    const auto arguments = std::make_shared<StartArguments>(guestCommand);
    auto& command = addCommand(app, "start", "Boot this project's sandbox and run a command or a shell in it", chosen,
                               [arguments](CommandContext context) { return startCommand(*arguments, context); });
    command.usage("Usage: airlock start [OPTIONS] [-- COMMAND...]");
    addStartOptions(command, arguments);
}

void addRun(CLI::App& app, Action& chosen, const Words& agentArguments) {
    const auto arguments = std::make_shared<StartArguments>(agentArguments);
    auto& command =
        addCommand(app, "run", "Run a coding agent in this project's sandbox, and download it if needed", chosen,
                   [arguments](CommandContext context) { return startCommand(*arguments, context); });
    command.usage("Usage: airlock run AGENT [OPTIONS] [-- ARGS...]");
    Words names;
    for (const auto& agent : builtInAgents()) names.emplace_back(agent.name);
    command
        .add_option_function<std::string>(
            "AGENT", [arguments](const std::string& name) { arguments->agent = name; },
            "One of these, or an agent that your config defines")
        ->type_name(join(names, "|"));
    command.add_flag("--ask", arguments->asks, "Keep the agent's own permission prompts");
    command.add_flag("--for-editor", arguments->isForEditor)->group("");
    addStartOptions(command, arguments);
    command.parse_complete_callback([arguments, names] {
        if (!arguments->agent) throw CLI::ValidationError("name the agent to run: " + join(names));
    });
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

void addExec(CLI::App& app, Action& chosen, const Words& guestCommand) {
    const auto arguments = std::make_shared<ExecArguments>(guestCommand);
    auto& command = addCommand(app, "exec", "Run a command in the running sandbox", chosen,
                               [arguments](CommandContext context) { return execCommand(*arguments, context); });
    command.alias("x")->usage("Usage: airlock exec [OPTIONS] COMMAND...");
    command.add_option("-w,--cwd", arguments->directory, "The working directory in the sandbox")->type_name("DIR");
    command.add_option("-e,--env", arguments->environment, "Set a variable; may be repeated")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
    command.add_flag("-l,--login", arguments->login, "Read /etc/profile and ~/.profile first");
    command.parse_complete_callback([arguments] {
        if (arguments->command.empty()) throw CLI::RequiredError("a command");
        for (const auto& variable : arguments->environment) {
            if (!variable.contains('=') || variable.starts_with('='))
                throw CLI::ValidationError("--env", "expected NAME=VALUE");
        }
    });
}

void addSecrets(CLI::App& app, Action& chosen) {
    auto& secrets = *app.add_subcommand("secrets", "Manage the secrets in your vault, which a config uses as ${NAME}");
    secrets.alias("secret")->require_subcommand(1);
    const auto arguments = std::make_shared<SecretArguments>();
    auto& add = addCommand(secrets, "add", "Save a secret, or replace it", chosen,
                           [arguments](CommandContext context) { return addSecretCommand(*arguments, context); });
    add.add_option("NAME", arguments->name, "Upper-case letters, digits and underscores")->required();
    add.add_flag("--stdin", arguments->fromStdin, "Read the value from stdin, instead of asking");
    add.add_flag("-y,--yes", arguments->yes, "Do not ask before creating an unencrypted vault");
    const auto refuseValue = [](const std::string&) {
        throw CLI::ValidationError("a value is never an argument, where others could read it. Type it when asked, "
                                   "or use --stdin");
    };
    add.add_option_function<std::string>("VALUE", refuseValue)->group("");
    add.usage("Usage: airlock secrets add [OPTIONS] NAME");
    addCommand(secrets, "list", "List the secrets' names, with masked values", chosen, listSecretsCommand).alias("ls");
    addCommand(secrets, "remove", "Remove a secret", chosen,
               [arguments](CommandContext context) { return removeSecretCommand(arguments->name, context); })
        .alias("rm")
        ->add_option("NAME", arguments->name, "The secret's name")
        ->required();
}

void addApprovals(CLI::App& app, Action& chosen) {
    const auto arguments = std::make_shared<ApprovalsArguments>();
    auto& approvals =
        addCommand(app, "approvals", "List the running sandbox's blocked requests, and allow or deny them", chosen,
                   [arguments](CommandContext context) { return approvalsCommand(*arguments, context); });
    approvals.require_subcommand(0, 1);
    approvals.add_flag("--watch", arguments->watch, "Hold new requests for an answer, and print a line for each");
    approvals.add_flag("--json", arguments->json, "Print JSON");
    for (const bool allow : {true, false}) {
        const auto id = std::make_shared<uint64_t>();
        const auto isRequest = std::make_shared<bool>();
        const auto answer = std::make_shared<Answer>(allow);
        auto& command = addCommand(approvals, allow ? "allow" : "deny", allow ? "Allow a request" : "Deny a request",
                                   chosen, [id, isRequest, answer](CommandContext context) {
                                       return *isRequest ? answerRequestCommand(*id, answer->allow, context)
                                                         : answerCommand(*id, *answer, context);
                                   });
        command.add_option("ID", *id, "The request's ID, from `airlock approvals`")
            ->required()
            ->transform([isRequest](const std::string& typed) {
                *isRequest = typed.starts_with('r');
                return typed.substr(*isRequest ? 1 : 0);
            });
        addChoice(command, "--for", {"once", "15m", "run", "me", "team"},
                  "How long the answer lasts; me and team save it in the config",
                  [answer](size_t position) { answer->span = static_cast<Answer::Span>(position); });
        addChoice(command, "--scope", {"port", "host", "subdomains"},
                  "What the answer covers; by default this host and port",
                  [answer](size_t position) { answer->scope = static_cast<Answer::Scope>(position); });
    }
    addCommand(approvals, "requests", "List what the sandbox asks of your desktop, such as to open a page", chosen,
               [arguments](CommandContext context) { return listRequestsCommand(arguments->json, context); })
        .add_flag("--json", arguments->json, "Print JSON");
    addCommand(approvals, "grants", "List the answers that last for 15 minutes or for this run", chosen,
               [arguments](CommandContext context) { return listGrantsCommand(arguments->json, context); })
        .add_flag("--json", arguments->json, "Print JSON");
    const auto grant = std::make_shared<std::string>();
    addCommand(approvals, "revoke", "Take back an answer that has not expired", chosen,
               [grant](CommandContext context) { return revokeGrantCommand(*grant, context); })
        .add_option("ID", *grant, "The grant's ID, from `airlock approvals grants`")
        ->required();
}

void addPorts(CLI::App& app, Action& chosen) {
    const auto json = std::make_shared<bool>();
    const auto ports = std::make_shared<std::string>();
    auto& list = addCommand(app, "ports", "List the servers in the running sandbox, and forward their ports", chosen,
                            [json](CommandContext context) { return listPortsCommand(*json, context); });
    list.require_subcommand(0, 1)->add_flag("--json", *json, "Print JSON");
    addCommand(list, "forward", "Forward a port on 127.0.0.1 to the sandbox while it runs", chosen,
               [ports](CommandContext context) { return forwardPortCommand(*ports, context); })
        .add_option("PORT", *ports, "PORT, or HOST_PORT:GUEST_PORT")
        ->required();
    addCommand(list, "close", "Stop forwarding a port", chosen,
               [ports](CommandContext context) { return closePortCommand(*ports, context); })
        .add_option("PORT", *ports, "The port on this machine")
        ->required();
}

void addSignIns(CLI::App& app, Action& chosen) {
    const auto service = std::make_shared<std::string>();
    auto& list =
        addCommand(app, "sign-ins", "List the accounts whose tokens are in the vault", chosen, listSignInsCommand);
    addCommand(*list.require_subcommand(0, 1), "remove", "Delete a service's tokens", chosen,
               [service](CommandContext context) { return removeSignInCommand(*service, context); })
        .alias("rm")
        ->add_option("SERVICE", *service, "The service's name, from `airlock sign-ins`")
        ->required();
}

void addEditorCommands(CLI::App& app, Action& chosen, const Words& agentArguments) {
    addCommand(app, "ssh-config", "Print an entry for ~/.ssh/config that makes each sandbox an SSH host", chosen,
               sshConfigCommand);
    const auto host = std::make_shared<std::string>();
    addCommand(app, "ssh-proxy", "Serve SSH for a sandbox on stdin and stdout, as that entry's ProxyCommand", chosen,
               [host](CommandContext context) { return sshProxyCommand(*host, context); })
        .add_option("HOST", *host, "NAME.airlock")
        ->required();
    const auto arguments = std::make_shared<AcpArguments>(agentArguments);
    auto& acp = addCommand(app, "acp", "Run a coding agent for an editor, over the Agent Client Protocol", chosen,
                           [arguments](CommandContext context) { return acpCommand(*arguments, context); });
    acp.usage("Usage: airlock acp AGENT [OPTIONS] [-- ARGS...]");
    acp.add_option("AGENT", arguments->agent, "The agent's name, as for `airlock run`")->required();
    acp.add_option("--project", arguments->project, "The project's directory; by default the current one")
        ->type_name("DIR");
}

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

void addSandboxCommands(CLI::App& app, Action& chosen) {
    struct Arguments {
        std::string name;
        bool json = false;
        bool monitor = false;
        bool all = false;
        bool follow = false;
        bool force = false;
    };
    const auto given = std::make_shared<Arguments>();
    const auto withName = [&](CLI::App& command) -> CLI::App& {
        command.add_option("NAME", given->name, "A sandbox's name from `airlock ls`; by default this directory's")
            ->check([](const std::string& name) { return name.empty() ? "the name is empty" : ""; });
        return command;
    };
    addCommand(app, "ls", "List your sandboxes", chosen,
               [given](CommandContext context) { return listCommand(given->json, context); })
        .alias("list")
        ->add_flag("--json", given->json, "Print JSON");
    withName(
        addCommand(app, "attach", "Attach to a sandbox's command, or show how a detached one ended", chosen,
                   [given](CommandContext context) { return attachCommand(given->name, given->monitor, context); }))
        .add_flag("-m,--monitor", given->monitor, "Attach inside the text monitor");
    auto& stop =
        withName(addCommand(app, "stop", "Stop a running sandbox cleanly", chosen, [given](CommandContext context) {
            return given->all ? stopAllCommand(context) : stopCommand(given->name, context);
        }));
    stop.add_flag("-a,--all", given->all, "Stop all of your sandboxes")->excludes("NAME");
    auto& logs = withName(addCommand(app, "logs", "Print the audit log", chosen, [given](CommandContext context) {
        return logsCommand(given->name, given->follow, given->json, context);
    }));
    logs.add_flag("--json", given->json, "Print JSON");
    logs.add_flag("-f,--follow", given->follow, "Keep printing new records");
    withName(addCommand(app, "remove", "Remove a sandbox's disk and state", chosen,
                        [given](CommandContext context) { return removeCommand(given->name, given->force, context); }))
        .alias("rm")
        ->add_flag("-f,--force", given->force, "Do not ask for confirmation");
}

void addReviewCommands(CLI::App& app, Action& chosen) {
    const auto given = std::make_shared<ReviewArguments>();
    const auto add = [&](const char* name, const char* description, auto command) -> CLI::App& {
        return addCommand(app, name, description, chosen,
                          [given, command](CommandContext context) { return command(*given, context); });
    };
    const auto withRange = [&](CLI::App& command) -> CLI::App& {
        command.add_option("--from", given->range.from, "The older checkpoint; by default the start of the last run")
            ->type_name("CHECKPOINT");
        command
            .add_option("--to", given->range.to, "The newer checkpoint; with --from, the default is the current files")
            ->type_name("CHECKPOINT");
        return command;
    };
    const auto withPaths = [&](CLI::App& command) -> CLI::App& {
        const auto take = [given](const Words& paths) {
            for (const auto& path : paths)
                given->range.paths.push_back(path.substr(path.starts_with(literalMark) ? 1 : 0));
        };
        command.add_option_function<Words>("PATH", take, "Only these files or directories")->type_name("FILE");
        return command;
    };
    constexpr const char* sandbox = "A sandbox's name from `airlock ls`; by default this directory's";
    auto& changes = withRange(add("changes", "List the files that the last run has changed", changesCommand));
    changes.add_option("NAME", given->name, sandbox);
    changes.add_flag("--json", given->json, "Print JSON");
    withPaths(withRange(add("diff", "Show the lines that the last run has changed", diffCommand)));
    auto& undo = withPaths(add("undo", "Revert what the last run has changed, and keep your own edits", undoCommand));
    undo.add_flag("-y,--yes", given->yes, "Do not ask for confirmation");
    undo.add_flag("-f,--force", given->force, "Also revert files that you may have edited yourself");
    auto* target = undo.add_option("--to", given->range.from, "Go back to this checkpoint")->type_name("CHECKPOINT");
    undo.add_flag("--redo", given->redo, "Take back the last undo")->excludes(target);
    add("checkpoint", "Take a checkpoint of the project now", checkpointCommand)
        .add_option("NAME", given->name, "A name for the checkpoint");
    auto& list = add("checkpoints", "List the checkpoints, or delete them", listCheckpointsCommand);
    list.add_option("NAME", given->name, sandbox);
    list.add_flag("--json", given->json, "Print JSON");
    list.add_flag("--clear", given->clear, "Delete all checkpoints");
    list.add_flag("-y,--yes", given->yes, "Do not ask for confirmation");
    auto& apply = add("apply", "Bring a task's work back as the branch airlock/NAME", applyCommand);
    apply.add_option("NAME", given->name, "The task")->required()->check([](const std::string& name) {
        return name.empty() ? "the name is empty" : "";
    });
    apply.add_option("--branch", given->branch, "Another name for the branch")->type_name("NAME");
}

/// For each command that works on one sandbox.
void addTaskOption(CLI::App& app, std::string& task) {
    const auto check = [](const std::string& name) {
        try {
            checkTaskName(name);
            return std::string();
        } catch (const Error& error) {
            const std::string_view text = error.what();
            return std::string(text.substr(0, text.size() - 1));
        }
    };
    for (const std::string_view name :
         {"run", "start", "exec", "attach", "stop", "logs", "remove", "show", "reload", "check", "approvals", "ports",
          "acp", "changes", "diff", "undo", "checkpoint", "checkpoints"}) {
        auto* command = app.get_subcommand(std::string(name));
        const bool starts = name == "run" || name == "start" || name == "acp";
        auto* option =
            command
                ->add_option("--task", task,
                             starts ? "Work on this task's private copy of the project, and create it if needed"
                                    : "Use this task's sandbox")
                ->type_name("NAME")
                ->check(check);
        for (const char* other : {"NAME", "--all"}) {
            if (auto* rival = command->get_option_no_throw(other); rival != nullptr && name != "checkpoint")
                option->excludes(rival);
        }
    }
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

std::string usageError(const CLI::App& app, const CLI::ParseError& exception) {
    const auto extras = app.remaining(true);
    const auto named = app.get_subcommands();
    const auto help = "See `airlock " + (named.empty() ? "" : named.front()->get_name() + " ") + "--help`.";
    if (extras.empty()) return std::string(exception.what()) + ". " + help;
    if (extras.front() == "--" && named.empty()) return "a command runs with `airlock start -- COMMAND`.";
    const bool isRun = !named.empty() && named.front()->get_name() == "run";
    if (extras.front().starts_with('-'))
        return "unknown option " + extras.front() + ". " +
               (isRun ? "The agent's own options go after two dashes. " : "") + help;
    if (named.empty()) return "unknown command " + extras.front() + ". " + help;
    if (isRun) return "the agent's arguments go after two dashes: airlock run AGENT -- " + extras.front();
    if (named.front()->get_name() != "start") return "unexpected argument " + extras.front() + ". " + help;
    return "the command goes after two dashes: airlock start -- " + extras.front();
}

} // namespace

Invocation parseCommandLine(Words words, const Environment& environment, int& code) {
    CLI::App app("Runs AI coding agents, or any command, in a small Linux VM under your network rules.", "airlock");
    Invocation invocation;
    app.fallthrough()->require_subcommand(1);
    app.set_version_flag("-V,--version", "airlock " AIRLOCK_VERSION);
    app.add_flag("-q,--quiet", invocation.quiet, "Hide airlock's own messages, except errors");
    const auto guestCommand = takeGuestCommand(words);
    markLiteralPaths(words);
    addRun(app, invocation.action, guestCommand);
    addStart(app, invocation.action, guestCommand);
    addExec(app, invocation.action, guestCommand);
    addEditorCommands(app, invocation.action, guestCommand);
    for (const auto add : {addSandboxCommands, addReviewCommands, addApprovals, addPorts, addProjectCommands,
                           addSecrets, addSignIns, addTools, addUpkeep, addDocumentation})
        add(app, invocation.action);
    addTaskOption(app, invocation.task);

    try {
        app.parse(Words(words.rbegin(), words.rend()));
        return invocation;
    } catch (const CLI::Success& request) {
        code = app.exit(request);
    } catch (const CLI::ParseError& exception) {
        if (words.empty()) {
            std::cerr << app.help();
        } else {
            Console(environment, false).error("Error", usageError(app, exception));
        }
        code = exitUsage;
    }
    return {};
}

} // namespace airlock
