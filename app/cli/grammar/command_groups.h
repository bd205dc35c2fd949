// The subcommands' names, options and help. Each function adds its commands to `app`, in the order of --help.
#pragma once

#include "app/cli/grammar/builders.h"

namespace airlock::grammar {

// running.cpp
void addRun(CLI::App& app, Action& chosen, const Words& agentArguments);
void addStart(CLI::App& app, Action& chosen, const Words& guestCommand);
void addExec(CLI::App& app, Action& chosen, const Words& guestCommand);
void addEditorCommands(CLI::App& app, Action& chosen, const Words& agentArguments);

// sandboxes.cpp
void addSandboxCommands(CLI::App& app, Action& chosen);
void addReviewCommands(CLI::App& app, Action& chosen);

// access.cpp
void addApprovals(CLI::App& app, Action& chosen);
void addPorts(CLI::App& app, Action& chosen);
void addSecrets(CLI::App& app, Action& chosen);
void addSignIns(CLI::App& app, Action& chosen);

// maintenance.cpp
void addProjectCommands(CLI::App& app, Action& chosen);
void addTools(CLI::App& app, Action& chosen);
void addUpkeep(CLI::App& app, Action& chosen);
void addDocumentation(CLI::App& app, Action& chosen);

} // namespace airlock::grammar
