// The commands that run a program in a sandbox.
#include "app/cli/bridge_commands.h"
#include "app/cli/deadline.h"
#include "app/cli/grammar/builders.h"
#include "app/cli/grammar/command_groups.h"
#include "engine/base/text.h"
#include "engine/config/agent_layers.h"

namespace airlock::grammar {
namespace {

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

} // namespace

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

void addStart(CLI::App& app, Action& chosen, const Words& guestCommand) {
    const auto arguments = std::make_shared<StartArguments>(guestCommand);
    auto& command = addCommand(app, "start", "Boot this project's sandbox and run a command or a shell in it", chosen,
                               [arguments](CommandContext context) { return startCommand(*arguments, context); });
    command.usage("Usage: airlock start [OPTIONS] [-- COMMAND...]");
    addStartOptions(command, arguments);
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

} // namespace airlock::grammar
