#include "app/cli/grammar/builders.h"

#include "engine/base/text.h"

namespace airlock::grammar {

CLI::App& addCommand(CLI::App& parent, const char* name, const char* description, Action& chosen, Action action) {
    auto* command = parent.add_subcommand(name, description);
    command->callback([&chosen, action = std::move(action)] {
        if (!chosen) chosen = action;
    });
    return *command;
}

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

} // namespace airlock::grammar
