// Follows the modes that a guest program switches on in the host's terminal, so that they can be
// switched off if it dies first, and on again in a terminal that attaches later.
//
// A blanket reset would not do: leaving the alternate screen when not on it moves the cursor.
#pragma once

#include <array>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

class TerminalModes {
public:
    /// Output on its way to the terminal, in pieces of any size.
    void observe(std::string_view output);

    /// Whether a program has the alternate screen.
    bool isFullScreen() const { return changed.contains(1049) || changed.contains(1047) || changed.contains(47); }

    bool reportsFocus() const { return changed.contains(1004); }
    bool bracketsPastes() const { return changed.contains(2004); }

    /// The sequences that switch a terminal from its default modes to these.
    std::string redo() const;
    /// The sequences that restore the default modes. Empty if no mode is changed.
    std::string undo() const;

private:
    /// The flags of the kitty keyboard protocol.
    struct KeyboardStack {
        /// The first level is the base, which exists without a push.
        std::vector<int> levels{0};

        void apply(std::string_view parameters);
        std::string redo() const;
        std::string undo() const;
    };

    void onControlSequence(char command);
    void note(std::string_view undoing, bool isChanged, std::string_view sequence);

    enum class State { Text, Escape, ControlSequence };
    State state = State::Text;
    std::string parameters;
    /// The DEC private modes that differ from their defaults.
    std::set<int> changed;
    /// For each other changed setting, maps the sequence that resets it to the sequence that set it.
    std::map<std::string_view, std::string> pending;
    /// One stack for the main screen, and one for the alternate screen.
    std::array<KeyboardStack, 2> keyboards;
};

} // namespace airlock
