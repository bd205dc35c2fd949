#include "app/cli/terminal.h"

#include "engine/host/error.h"

#include <sys/ioctl.h>
#include <unistd.h>

namespace airlock {

WindowSize terminalSize(int descriptor) {
    winsize size{};
    if (ioctl(descriptor, TIOCGWINSZ, &size) != 0 || size.ws_row == 0 || size.ws_col == 0) return {24, 80};
    return {size.ws_row, size.ws_col};
}

bool hasTerminal() {
    if (isatty(STDIN_FILENO) == 0) return false;
    const pid_t foreground = tcgetpgrp(STDIN_FILENO);
    return foreground <= 0 || foreground == getpgrp();
}

TerminalMode::TerminalMode(Kind kind) {
    if (tcgetattr(STDIN_FILENO, &original) != 0) throwSystemError("cannot read the terminal's modes");
    termios wanted = original;
    if (kind == Kind::NoEcho) {
        wanted.c_lflag &= ~ECHO;
    } else {
        cfmakeraw(&wanted);
        if (kind == Kind::RawInput) wanted.c_oflag = original.c_oflag;
    }
    if (tcsetattr(STDIN_FILENO, TCSANOW, &wanted) != 0) throwSystemError("cannot set the terminal's modes");
}

TerminalMode::~TerminalMode() {
    tcsetattr(STDIN_FILENO, TCSANOW, &original);
}

} // namespace airlock
