// The guest's terminal, emulated by libvterm, with its scrollback.
//
// Only cells reach the host's terminal, never the guest's own escape codes.
#pragma once

#include "app/monitor/input.h"

#include <ftxui/dom/elements.hpp>

#include <memory>

namespace airlock {

class GuestScreen {
public:
    GuestScreen(int rows, int columns, size_t scrollback);
    ~GuestScreen();

    void resize(int rows, int columns);
    void print(std::string_view output);

    /// A key, a paste or the mouse, in the form that the guest has asked for.
    void send(const Input& input);
    /// Returns the bytes queued for the guest since the last call: input, and responses to its queries.
    std::string takeReplies();
    bool wantsMouse() const;

    /// Scrolls up into the scrollback, or down if `lines` is negative. A full-screen program has no scrollback.
    void scroll(int lines);
    size_t linesScrolled() const;

    /// It also places the cursor.
    ftxui::Element element() const;
    /// What is on the screen, without its empty last lines.
    std::string text() const;

private:
    struct State;
    std::unique_ptr<State> state;
};

} // namespace airlock
