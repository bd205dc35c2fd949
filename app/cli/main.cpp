// The command line: parses it, builds what the commands need, and reports their faults.

#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/signals.h"
#include "app/cli/terminal_prompter.h"
#include "engine/host/environment.h"
#include "engine/host/error.h"
#include "linux/qemu/backend.h"

#include <CLI/CLI.hpp>
#include <QCoreApplication>

#include <fcntl.h>
#include <sys/resource.h>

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
    if (!isExec && *word != "start") return {};
    for (++word; word != words.end() && *word != "--" && (!isExec || word->starts_with('-')); ++word) {
        const bool takesValue = word->starts_with("--") ? *word == "--env" || *word == "--cwd"
                                                        : word->find_first_of("ew") == word->size() - 1;
        if (isExec && takesValue && word + 1 != words.end()) ++word;
    }
    Words command(word != words.end() && *word == "--" ? word + 1 : word, words.end());
    words.erase(word, words.end());
    return command;
}

/// Runs `action` if the command line names this subcommand.
CLI::App& addCommand(CLI::App& parent, const char* name, const char* description, Action& chosen, Action action) {
    auto* command = parent.add_subcommand(name, description);
    command->callback([&chosen, action = std::move(action)] { chosen = action; });
    return *command;
}

void addStart(CLI::App& app, Action& chosen, const Words& guestCommand) {
    const auto arguments = std::make_shared<StartArguments>(guestCommand);
    auto& command = addCommand(app, "start", "Boot this project's sandbox and run a command or a shell in it", chosen,
                               [arguments](CommandContext context) { return startCommand(*arguments, context); });
    command.usage("Usage: airlock start [OPTIONS] [-- COMMAND...]");
    command.add_flag("-l,--login", arguments->login, "Read /etc/profile and ~/.profile first");
    command.add_option("--sandbox-cwd", arguments->directory, "The working directory in the sandbox")->type_name("DIR");
    command.add_flag("-v,--verbose", arguments->verbose, "Show the mounts and the network rules");
    command.add_flag("--offline", arguments->offline, "Use only cached and built-in images (or AIRLOCK_OFFLINE=1)");
    command.add_flag("--reset", arguments->reset, "Discard, without asking, what a new image or a smaller disk must");
    const auto setLevel = [arguments](const std::string& name) {
        const Words names{"trace", "debug", "info", "warn", "error"};
        const auto found = std::ranges::find(names, CLI::detail::to_lower(name));
        if (found == names.end())
            throw CLI::ValidationError("--log-level", "expected trace, debug, info, warn or error");
        arguments->logLevel = static_cast<LogLevel>(found - names.begin());
    };
    command
        .add_option_function<std::string>("--log-level", setLevel,
                                          "For .airlock/airlock.log: trace, debug, info, warn or error")
        ->type_name("LEVEL")
        ->envname("AIRLOCK_LOG_LEVEL");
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
    auto& secrets = *app.add_subcommand("secrets", "Keep values for ${NAME} in the vault");
    secrets.alias("secret")->require_subcommand(1);
    const auto arguments = std::make_shared<SecretArguments>();
    auto& add = addCommand(secrets, "add", "Save a secret, or replace it", chosen,
                           [arguments](CommandContext context) { return addSecretCommand(*arguments, context); });
    add.add_option("NAME", arguments->name, "Capital letters, digits and underscores")->required();
    add.add_flag("--stdin", arguments->fromStdin, "Read the value from stdin, instead of asking");
    add.add_flag("-y,--yes", arguments->yes, "Do not ask before starting an unencrypted vault");
    const auto refuseValue = [](const std::string&) {
        throw CLI::ValidationError("a value is never an argument, where others could read it. Type it when asked, "
                                   "or use --stdin");
    };
    add.add_option_function<std::string>("VALUE", refuseValue)->group("");
    add.usage("Usage: airlock secrets add [OPTIONS] NAME");
    addCommand(secrets, "list", "List the names, with masked previews", chosen, listSecretsCommand).alias("ls");
    addCommand(secrets, "remove", "Remove a secret", chosen,
               [arguments](CommandContext context) { return removeSecretCommand(arguments->name, context); })
        .alias("rm")
        ->add_option("NAME", arguments->name, "The secret's name")
        ->required();
}

void addUpkeep(CLI::App& app, Action& chosen) {
    addCommand(app, "show", "Show the sandbox's status and config", chosen, showCommand);
    const auto force = std::make_shared<bool>();
    addCommand(app, "remove", "Remove the sandbox's disk and state", chosen,
               [force](CommandContext context) { return removeCommand(*force, context); })
        .alias("rm")
        ->add_flag("-f,--force", *force, "Do not ask");
    const auto json = std::make_shared<bool>();
    addCommand(app, "doctor", "Check that this machine can run sandboxes", chosen, [json](CommandContext context) {
        return doctorCommand(*json, context);
    }).add_flag("--json", *json, "Print JSON");
}

std::string usageFault(const CLI::App& app, const CLI::ParseError& fault) {
    const auto extras = app.remaining(true);
    const auto named = app.get_subcommands();
    const auto help = "See `airlock " + (named.empty() ? "" : named.front()->get_name() + " ") + "--help`.";
    if (extras.empty()) return std::string(fault.what()) + ". " + help;
    if (extras.front().starts_with('-')) return "unknown option " + extras.front() + ". " + help;
    if (named.empty()) return "unknown command " + extras.front() + ". " + help;
    if (named.front()->get_name() != "start") return "unexpected argument " + extras.front() + ". " + help;
    return "the command goes after two dashes: airlock start -- " + extras.front();
}

int runAction(const Action& action, const Environment& environment, Console& console, Signals& signals) {
    try {
        const auto installation = Installation::ofThisProgram(environment);
        const auto backend = makeQemuBackend(installation);
        TerminalPrompter prompter(console, signals);
        return action({environment, installation, *backend, console, prompter, signals});
    } catch (const Cancelled&) {
        const auto number = signals.take();
        return number ? 128 + *number : exitFailure;
    } catch (const ConfigError& fault) {
        console.error("Config error", fault.what());
    } catch (...) {
        console.error("Error", describeCurrentException());
    }
    return exitFailure;
}

int run(Words words, Signals& signals) {
    CLI::App app("Runs AI coding agents, or any command, in a small Linux VM under your network rules.", "airlock");
    bool quiet = false;
    app.fallthrough()->require_subcommand(1);
    app.set_version_flag("-V,--version", "airlock " AIRLOCK_VERSION);
    app.add_flag("-q,--quiet", quiet, "Print none of airlock's own messages but errors");
    Action chosen;
    const auto guestCommand = takeGuestCommand(words);
    addStart(app, chosen, guestCommand);
    addExec(app, chosen, guestCommand);
    addSecrets(app, chosen);
    addUpkeep(app, chosen);

    const auto environment = Environment::ofThisProcess();
    try {
        app.parse(Words(words.rbegin(), words.rend()));
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& fault) {
        if (words.empty()) {
            std::cerr << app.help();
        } else {
            Console(environment, false).error("Error", usageFault(app, fault));
        }
        return exitUsage;
    }
    Console console(environment, quiet);
    return runAction(chosen, environment, console, signals);
}

} // namespace
} // namespace airlock

int main(int count, char** arguments) {
    // If stdio was closed, the first files opened would take its place.
    for (int number = 0; number < 3; ++number) {
        if (fcntl(number, F_GETFD) < 0) open("/dev/null", O_RDWR);
    }
    // Each of the guest's connections takes a descriptor, and the usual soft limit is 1,024.
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    airlock::Signals signals;
    airlock::silenceLog();
    int forQt = 1; // Qt would take options of its own out of the guest's command
    const QCoreApplication application(forQt, arguments);
    return airlock::run({arguments + 1, arguments + count}, signals);
}
