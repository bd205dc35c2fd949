// What the host's terminal sends, cut into keys, mouse reports and pastes.
//
// FTXUI's own reader keeps Ctrl+C and Ctrl+Z for itself and drops what it does not know, and here every
// byte must reach the guest.
#pragma once

#include "engine/config/monitor_settings.h"

#include <string_view>

namespace airlock {

struct Input {
    enum class Kind { Key, Press, Release, Move, WheelUp, WheelDown, PasteStart, Pasted, PasteEnd };
    Kind kind = Kind::Key;
    /// As they came.
    std::string bytes;
    /// Has no name if the bytes are no key that can be bound.
    Key key;
    /// From 0; and 1 to 3.
    int column = 0;
    int row = 0;
    int button = 0;
};

class InputReader {
public:
    /// An unfinished sequence is kept for the next call.
    std::vector<Input> read(std::string_view bytes);
    bool isUnfinished() const { return !pending.empty() && !pasting; }
    /// Nothing more has come, so it was the Esc key.
    std::vector<Input> giveUp();

private:
    std::string pending;
    bool pasting = false;
};

} // namespace airlock
