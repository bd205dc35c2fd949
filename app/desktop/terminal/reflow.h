// A second copy of a terminal's main screen and scrollback, from which both are drawn anew at another size.
// QTermWidget would cut long lines off, and leave wrapped ones broken.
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

    /// Takes what a Translator gives, and returns it with any redraw that has been waiting for the main screen.
    std::string pass(std::string_view output);
    /// Returns what draws it all anew, in the default style. Empty while a program has the alternate screen.
    std::string resize(int rows, int columns);
    void setScrollback(size_t lines);

    bool isFullScreen() const;

private:
    class State;
    std::unique_ptr<State> state;
};

} // namespace airlock
