#include "app/cli/command_spec.h"
#include "engine/base/text.h"

namespace airlock {
namespace {

std::string escaped(std::string_view text) {
    std::string result = text.starts_with('.') || text.starts_with('\'') ? "\\&" : "";
    for (const char character : text)
        result += character == '-' ? "\\-" : character == '\\' ? "\\e" : std::string(1, character);
    return result;
}

std::string item(const std::string& term, const std::string& meaning) {
    return ".TP\n\\fB" + escaped(term) + "\\fR\n" + escaped(meaning) + "\n";
}

std::string optionsOf(const CommandSpec& command, bool withHelp) {
    std::string text;
    for (const auto& option : command.options) {
        if (!withHelp && !option.names.empty() && option.names.back() == "--help") continue;
        const auto value = option.choices.empty() ? option.value : join(option.choices, "|");
        text +=
            item(join(option.names) + (option.names.empty() || value.empty() ? "" : " ") + value, option.description);
    }
    return text;
}

std::string commandsOf(const CommandSpec& parent, const std::string& path) {
    std::string text;
    for (const auto& command : parent.commands) {
        text += ".SS " + escaped(path + " " + join(command.names)) + "\n" + escaped(command.description) + ".\n" +
                optionsOf(command, false) + commandsOf(command, path + " " + command.names.front());
    }
    return text;
}

} // namespace

std::string manualPage(const CommandSpec& airlock) {
    return ".TH AIRLOCK 1 2026-12-19 \"airlock " AIRLOCK_VERSION
           "\"\n.SH NAME\nairlock \\- run AI coding agents in a small Linux VM\n"
           ".SH SYNOPSIS\n\\fBairlock\\fR [\\fIOPTIONS\\fR] \\fICOMMAND\\fR\n.br\n\\fBairlock start\\fR "
           "[\\fIOPTIONS\\fR] [\\-\\- \\fIPROGRAM\\fR...]\n"
           ".SH DESCRIPTION\n" +
           escaped(airlock.description) +
           "\nThe VM has no network card: a proxy on the host decides every connection,\nand adds credentials that the "
           "guest never sees.\n"
           ".SH OPTIONS\n" +
           optionsOf(airlock, true) + ".SH COMMANDS\n" + commandsOf(airlock, "airlock") + ".SH FILES\n" +
           item("airlock.toml, airlock.local.toml", "The project's config, and your personal overrides") +
           item("~/.airlock/config.toml, ~/.airlock/settings.toml",
                "Your defaults for every project; your own settings") +
           item("/etc/airlock/policy.toml", "The policy that an administrator sets for the machine") +
           item(".airlock/", "The sandbox's disk, logs and control socket") + ".SH EXIT STATUS\n" +
           item("1", "airlock itself failed") + item("2", "A usage error, or a config error in start, run or check") +
           item("123", "Something was denied, under --fail-on-deny") + item("124", "The --timeout expired") +
           item("126, 127", "The command could not be run, or was not found") +
           item("128 + n", "Signal n ended the command") + item("Any other", "The command's own exit code");
}

} // namespace airlock
