// Shows airlock's own prompts on a terminal that the guest is using.
//
// The guest's output is paused meanwhile, so it can neither cover nor change the prompt. Keys count only after a pause,
// so that nothing typed for the guest can answer it.
#pragma once

#include "app/terminal/stdio_streams.h"
#include "app/terminal/terminal_modes.h"
#include "schema/wakeup.h"

#include <functional>

namespace airlock {

class TerminalDialog {
public:
    /// `redraw` makes a full-screen program redraw itself.
    TerminalDialog(StandardOutput& screen, const TerminalModes& modes, kj::Timer& timer, std::function<void()> redraw)
        : screen(screen), modes(modes), timer(timer), redraw(std::move(redraw)) {}

    /// Returns nothing if `withdrawn` resolves first.
    kj::Promise<std::optional<bool>> ask(std::string question, std::string detail, kj::Promise<void> withdrawn);
    kj::Promise<void> tell(std::string message);

    /// While the dialog is open, keys must go to take().
    bool isUp() const { return isWanted; }
    void take(std::string_view typed);
    kj::Promise<void> whenChanged() { return changed.wait(); }

    /// Hold the result during each write of the guest's output. A write must not begin while the dialog is open.
    kj::Own<void> noteWrite();
    /// isBusy() is true while the result is held.
    kj::Own<void> hold();
    bool isBusy() const { return isWanted || holds > 0; }
    /// Call this when the terminal is being restored. The dialog never opens again.
    void retire() { isRetired = true; }
    /// The sequences that close the dialog, for a client that exits while it is open.
    std::string undo() const;

private:
    kj::Promise<std::optional<bool>> show(std::string text, std::string prompt, kj::Promise<void> withdrawn);
    kj::Promise<std::optional<bool>> readAnswer(std::string prompt);
    kj::Promise<void> write(std::string text);

    StandardOutput& screen;
    const TerminalModes& modes;
    kj::Timer& timer;
    std::function<void()> redraw;
    Wakeup changed;
    std::string keys;
    size_t writes = 0;
    size_t holds = 0;
    bool isWanted = false;
    bool isDrawn = false;
    bool isRetired = false;
    /// Chains the writes, so that cancellation never interrupts one.
    kj::ForkedPromise<void> written = kj::Promise<void>(kj::READY_NOW).fork();
};

} // namespace airlock
