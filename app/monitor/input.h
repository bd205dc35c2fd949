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
    /// The raw bytes.
    std::string bytes;
    /// Its name is empty if the bytes are not a key that can be bound.
    Key key;
    /// The column and the row count from 0. The button is 1 to 3.
    int column = 0;
    int row = 0;
    int button = 0;
};

class InputReader {
public:
    /// An unfinished sequence is kept for the next call.
    std::vector<Input> read(std::string_view bytes);
    bool isUnfinished() const { return !pending.empty() && !pasting; }
    /// Call this when no more bytes have arrived. A lone ESC is then the Esc key.
    std::vector<Input> giveUp();

private:
    std::string pending;
    bool pasting = false;
};

} // namespace airlock
