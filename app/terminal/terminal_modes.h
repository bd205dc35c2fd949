// Follows the modes that a guest program switches on in the host's terminal, so that they can be
// switched off if it dies first.
//
// A blanket reset would not do: leaving the alternate screen when not on it moves the cursor.
#pragma once

#include <set>
#include <string>
#include <string_view>

namespace airlock {

class TerminalModes {
public:
    /// Output on its way to the terminal, in pieces of any size.
    void observe(std::string_view output);

    /// Whether a program has the alternate screen.
    bool isFullScreen() const { return changed.contains(1049) || changed.contains(1047) || changed.contains(47); }

    /// What puts the terminal back; empty if nothing was left changed.
    std::string undo() const;

private:
    void onControlSequence(char command);

    enum class State { Text, Escape, ControlSequence };
    State state = State::Text;
    std::string parameters;
    /// The DEC private modes that are not as they were.
    std::set<int> changed;
    /// The sequences that undo the other things that are not as they were.
    std::set<std::string_view> pending;
    int keyboardLevels = 0;
};

} // namespace airlock
