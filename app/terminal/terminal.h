// The host's terminal: its size, and changes to its modes that are always undone.
#pragma once

#include <cstdint>
#include <string>
#include <termios.h>

namespace airlock {

struct WindowSize {
    uint16_t rows;
    uint16_t columns;
};

/// Returns 24 by 80 if the size is unknown.
WindowSize terminalSize(int descriptor);

/// Whether stdin is a terminal that this process may read, which a background job may not.
bool hasTerminal();

/// The whole lines that are waiting on stdin, with each end-of-file key as it was typed. Switching to
/// raw mode would turn that key into a NUL.
std::string takeTypedLines();

/// Switches the terminal on stdin to another mode for the lifetime of this object.
class TerminalMode {
public:
    enum class Kind {
        /// Bytes pass unchanged both ways.
        Raw,
        /// As Raw, but line feeds still return the cursor, for a program that shares the screen.
        RawInput,
        /// Keys come one by one. They are still echoed, and Ctrl+C still interrupts.
        Unbuffered,
        NoEcho,
    };

    explicit TerminalMode(Kind kind);
    ~TerminalMode();
    TerminalMode(const TerminalMode&) = delete;
    TerminalMode& operator=(const TerminalMode&) = delete;

private:
    termios original{};
    bool changed = false;
};

} // namespace airlock
