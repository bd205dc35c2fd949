// Helpers that declare subcommands and options with CLI11.
#pragma once

#include "app/cli/commands.h"

#include <CLI/CLI.hpp>
#include <functional>

namespace airlock::grammar {

using Words = std::vector<std::string>;
using Action = std::function<int(CommandContext)>;

/// Put before a path such as [id], which CLI11 would read as a list. No real argument can start with this character.
inline constexpr char literalMark = '\0';

/// Adds a subcommand. Parsing sets `chosen` to `action` if the command line names it and none of its own subcommands.
CLI::App& addCommand(CLI::App& parent, const char* name, const char* description, Action& chosen, Action action);
/// Adds an option that accepts one of `choices`, which --help shows as its type. `take` gets the index of the choice.
CLI::Option& addChoice(CLI::App& command, const std::string& name, const Words& choices, const char* description,
                       std::function<void(size_t)> take);
void addPolicy(CLI::App& command, std::optional<PolicyMode>& policy);
void addImage(CLI::App& command, std::optional<std::string>& image, const char* description);

} // namespace airlock::grammar
