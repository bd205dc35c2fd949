// A second copy of a terminal's main screen and scrollback, from which both are redrawn after a resize. QTermWidget
// would truncate long lines, and would not rejoin wrapped ones.
#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace airlock {

class Reflow {
public:
    static constexpr size_t maxHistoryBytes = 16 << 20;

    Reflow(int rows, int columns, size_t scrollback);
    ~Reflow();

    /// Records a Translator's output. Returns it, plus any redraw that was waiting for the main screen to come back.
    std::string pass(std::string_view output);
    /// Returns the output that redraws everything, in the default style. Empty while the alternate screen is active.
    std::string resize(int rows, int columns);
    void setScrollback(size_t lines);

    bool isFullScreen() const;

private:
    class State;
    std::unique_ptr<State> state;
};

} // namespace airlock
