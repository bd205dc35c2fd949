#include "app/cli/command_spec.h"
#include "engine/base/text.h"

#include "engine/workspace/shell_word.h"
#include <functional>

namespace airlock {
namespace {

using Visitor = std::function<void(const std::string& path, const CommandSpec&)>;

/// `path` looks like "airlock/secrets/add".
void visit(const CommandSpec& command, const std::string& path, const Visitor& visitor) {
    visitor(path, command);
    for (const auto& child : command.commands) visit(child, path + "/" + child.names.front(), visitor);
}

bool takesPath(const OptionSpec& option) {
    return option.value == "FILE" || option.value == "DIR";
}

/// The arms of a `case "$at/$word"` that follow the subcommands, for bash and zsh.
std::string descents(const CommandSpec& airlock) {
    std::string arms;
    visit(airlock, "airlock", [&](const std::string& path, const CommandSpec& command) {
        for (const auto& child : command.commands) {
            arms += "        " + path + "/" + join(child.names, " | " + path + "/") + ") at=" + path + "/" +
                    child.names.front() + " ;;\n";
        }
    });
    return arms;
}

/// The arms of a `case "$at $previous"`. `offer` gives the command that completes an option's value.
std::string valueArms(const CommandSpec& airlock, const std::function<std::string(const OptionSpec&)>& offer) {
    std::string arms;
    visit(airlock, "airlock", [&](const std::string& path, const CommandSpec& command) {
        for (const auto& option : command.options) {
            if (option.value.empty() || option.names.empty()) continue;
            arms += "    '" + path + " " + join(option.names, "' | '" + path + " ") + "') " + offer(option) + " ;;\n";
        }
    });
    return arms;
}

/// Each word that can come next, with what it does.
std::vector<std::pair<std::string, std::string>> wordsAfter(const CommandSpec& command) {
    std::vector<std::pair<std::string, std::string>> words;
    for (const auto& child : command.commands) words.emplace_back(child.names.front(), child.description);
    for (const auto& option : command.options) {
        for (const auto& name : option.names.empty() ? option.choices : option.names)
            words.emplace_back(name, option.description);
    }
    return words;
}

std::string forBash(const CommandSpec& airlock) {
    std::string arms =
        valueArms(airlock, [](const OptionSpec& option) { return "words=" + shellQuoted(join(option.choices, " ")); });
    visit(airlock, "airlock", [&](const std::string& path, const CommandSpec& command) {
        std::vector<std::string> words;
        for (const auto& [word, description] : wordsAfter(command)) words.push_back(word);
        arms += "    '" + path + " '*) words=" + shellQuoted(join(words, " ")) + " ;;\n";
    });
    return "_airlock() {\n    local at=airlock word words\n    COMPREPLY=()\n"
           "    for word in \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"; do\n        case $at/$word in\n        */--) return "
           ";;\n" +
           descents(airlock) + "        esac\n    done\n    case \"$at ${COMP_WORDS[COMP_CWORD - 1]}\" in\n" + arms +
           "    esac\n    while read -r word; do COMPREPLY+=(\"$word\"); done < <(compgen -W \"$words\" -- "
           "\"${COMP_WORDS[COMP_CWORD]}\")\n"
           "}\ncomplete -o default -F _airlock airlock\n";
}

std::string forZsh(const CommandSpec& airlock) {
    std::string arms = valueArms(airlock, [](const OptionSpec& option) {
        return takesPath(option) ? "_files" : "compadd -- " + join(option.choices, " ");
    });
    visit(airlock, "airlock", [&](const std::string& path, const CommandSpec& command) {
        arms += "    '" + path + " '*)\n        offers=(";
        for (const auto& [word, description] : wordsAfter(command))
            arms += "\n            " + shellQuoted(word + ":" + description);
        arms += ")\n        _describe airlock offers ;;\n";
    });
    return "#compdef airlock\n_airlock() {\n    local at=airlock word offers\n"
           "    for word in \"${(@)words[2,CURRENT-1]}\"; do\n        case $at/$word in\n        */--) _files; return "
           ";;\n" +
           descents(airlock) + "        esac\n    done\n    case \"$at ${words[CURRENT-1]}\" in\n" + arms +
           "    esac\n}\nif [[ $funcstack[1] == _airlock ]]; then _airlock \"$@\"; else compdef _airlock airlock; fi\n";
}

std::string forFish(const CommandSpec& airlock) {
    std::string arms;
    std::string rules;
    visit(airlock, "airlock", [&](const std::string& path, const CommandSpec& command) {
        const auto start = "complete -c airlock -f -n '__airlock_at " + path + "'";
        for (const auto& child : command.commands) {
            arms += "            case " + path + "/" + join(child.names, " " + path + "/") +
                    "\n                set at " + path + "/" + child.names.front() + "\n";
            rules += start + " -a " + child.names.front() + " -d " + shellQuoted(child.description) + "\n";
        }
        for (const auto& option : command.options) {
            rules += start;
            for (const auto& name : option.names)
                rules += name.starts_with("--") ? " -l " + name.substr(2) : " -s " + name.substr(1);
            if (!option.names.empty() && !option.value.empty()) rules += takesPath(option) ? " -r -F" : " -x";
            rules += (option.choices.empty() ? "" : " -a " + shellQuoted(join(option.choices, " "))) + " -d " +
                     shellQuoted(option.description) + "\n";
        }
    });
    return "function __airlock_at\n    set -l at airlock\n    for word in (commandline -opc)[2..]\n        switch "
           "$at/$word\n"
           "            case '*/--'\n                return 1\n" +
           arms + "        end\n    end\n    test $at = $argv[1]\nend\n" + rules;
}

} // namespace

std::string completionsFor(const std::string& shell, const CommandSpec& airlock) {
    return shell == "bash" ? forBash(airlock) : shell == "zsh" ? forZsh(airlock) : forFish(airlock);
}

} // namespace airlock
