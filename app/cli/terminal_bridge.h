// Desktop integration for an attached terminal. It shows the guest's consent requests, copies pasted or dropped files
// into the guest, and keeps the guest from reading the clipboard through the terminal.
#pragma once

#include "app/cli/terminal_dialog.h"
#include "app/terminal/typed_input.h"
#include "engine/events/bridge.h"

namespace airlock {

class ControlClient;
struct Environment;

struct BridgeOptions {
    ControlClient* sandbox = nullptr;
    const Environment* environment = nullptr;
    /// The process is a coding agent, so Ctrl+V means paste even on the alternate screen.
    bool isAgent = false;
};

class TerminalBridge {
public:
    TerminalBridge(BridgeOptions options, TerminalDialog& dialog, const TerminalModes& modes, kj::AsyncIoContext& io);

    /// Never resolves.
    kj::Promise<void> showRequests();

    /// Resolves once the sandbox has said whether its managed policy forbids the clipboard.
    kj::Promise<bool> isClipboardLocked();
    /// Returns `output` without the sequences that could set the terminal's clipboard.
    std::string withoutCopies(std::string_view output);

    /// Removes the terminal's clipboard responses from the input, unless the guest may read the clipboard.
    std::string filter(std::string typed) { return state.mayPaste ? typed : answers.filter(typed); }
    bool mayBePaste(std::string_view typed) const;
    /// Returns the text to send to the guest: the paths of the copied files, or else `typed` unchanged.
    kj::Promise<std::string> paste(std::string typed);

private:
    kj::Promise<void> followState();
    kj::Promise<void> askInTurn();
    kj::Promise<void> whenGone(uint64_t request);
    kj::Promise<std::string> pasteImage();
    kj::Promise<std::string> pasteFiles(std::vector<std::string> paths);

    const BridgeOptions options;
    ControlClient& sandbox;
    TerminalDialog& dialog;
    const TerminalModes& modes;
    kj::AsyncIoContext& io;
    BridgeState state{.version = 0};
    Wakeup changed;
    ClipboardAnswerFilter answers;
    SequenceScanner scanner;
};

} // namespace airlock
