#include "app/terminal/terminal.h"

#include "engine/base/error.h"

#include <poll.h>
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

std::string takeTypedLines() {
    termios modes{};
    if (tcgetattr(STDIN_FILENO, &modes) != 0 || (modes.c_lflag & ICANON) == 0) return "";
    std::string typed;
    char line[4096]; // the size of a terminal's input buffer
    for (pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
         typed.size() < sizeof line && poll(&input, 1, 0) > 0 && input.revents == POLLIN;) {
        const ssize_t count = read(STDIN_FILENO, line, sizeof line);
        if (count < 0) break;
        typed.append(line, count);
        if (count == 0 || line[count - 1] != '\n') typed += '\x04';
    }
    return typed;
}

TerminalMode::TerminalMode(Kind kind) {
    if (tcgetattr(STDIN_FILENO, &original) != 0) throwSystemError("cannot read the terminal's modes");
    // Another program has put the terminal in raw mode. Leave restoring to that program, which may finish first.
    if ((original.c_lflag & (ICANON | ECHO | ISIG)) == 0) return;
    changed = true;
    termios wanted = original;
    if (kind == Kind::NoEcho) {
        wanted.c_lflag &= ~ECHO;
    } else if (kind == Kind::Unbuffered) {
        wanted.c_lflag &= ~ICANON;
        wanted.c_cc[VMIN] = 1;
        wanted.c_cc[VTIME] = 0;
    } else {
        cfmakeraw(&wanted);
        if (kind == Kind::RawInput) wanted.c_oflag = original.c_oflag;
    }
    if (tcsetattr(STDIN_FILENO, TCSANOW, &wanted) != 0) throwSystemError("cannot set the terminal's modes");
}

TerminalMode::~TerminalMode() {
    if (changed) tcsetattr(STDIN_FILENO, TCSANOW, &original);
}

} // namespace airlock
