// The commands that control what a sandbox can reach: approvals, ports, secrets and sign-ins.
#include "app/cli/bridge_commands.h"
#include "app/cli/grammar/builders.h"
#include "app/cli/grammar/command_groups.h"

namespace airlock::grammar {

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

} // namespace airlock::grammar
