#include "app/terminal/terminal_identity.h"

#include "engine/base/text.h"
#include "engine/host/environment.h"

#include <array>

namespace airlock {
namespace {

constexpr std::array identifyingVariables{"ALACRITTY_WINDOW_ID",
                                          "COLORFGBG",
                                          "ITERM_SESSION_ID",
                                          "KITTY_WINDOW_ID",
                                          "KONSOLE_VERSION",
                                          "LC_TERMINAL",
                                          "LC_TERMINAL_VERSION",
                                          "TERMINAL_EMULATOR",
                                          "TERMINATOR_UUID",
                                          "TERM_FEATURES",
                                          "TERM_PROGRAM",
                                          "TERM_PROGRAM_VERSION",
                                          "TILIX_ID",
                                          "VTE_VERSION",
                                          "WT_SESSION",
                                          "XTERM_VERSION"};

/// Over SSH only TERM names these terminals, and the guest replaces a TERM that the image does not know.
constexpr std::array<std::pair<const char*, const char*>, 4> programsByTerminalType{
    {{"alacritty", "Alacritty"}, {"wezterm", "WezTerm"}, {"xterm-ghostty", "ghostty"}, {"xterm-kitty", "kitty"}}};

} // namespace

std::vector<std::string> terminalIdentity(const Environment& environment) {
    std::vector<std::string> variables;
    for (const std::string name : identifyingVariables) {
        if (const auto value = environment.get(name)) variables.push_back(name + "=" + *value);
    }
    for (const auto& [type, program] : programsByTerminalType) {
        if (environment.get("TERM") == type && !environment.get("TERM_PROGRAM"))
            variables.push_back(std::string("TERM_PROGRAM=") + program);
    }
    return variables;
}

bool hasUtf8Locale(const Environment& environment) {
    for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
        const auto locale = lowerCase(environment.get(name).value_or(""));
        if (!locale.empty()) return locale.contains("utf-8") || locale.contains("utf8");
    }
    return false;
}

} // namespace airlock
