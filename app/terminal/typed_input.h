// Reads what comes from the user's terminal, for the few things that are not simply passed on to the guest.
#pragma once

#include "app/terminal/sequence_scanner.h"

#include <optional>
#include <vector>

namespace airlock {

/// Removes the content from a terminal's responses to clipboard queries (OSC 52, and kitty's OSC 5522).
class ClipboardAnswerFilter {
public:
    /// Input in pieces of any size. Nothing is held back.
    std::string filter(std::string_view typed);

private:
    std::string recent;
    bool isDropping = false;
};

/// Reads the answer to a yes-or-no question. Ignores escape sequences, because the guest can make a terminal send them.
class TypedAnswer {
public:
    /// Returns nullopt until Enter, Escape or Ctrl+C. Only "y" or "yes" counts as yes.
    std::optional<bool> take(std::string_view typed);
    const std::string& line() const { return text; }

private:
    SequenceScanner scanner;
    std::string text;
};

/// If `typed` is a bracketed paste of only absolute paths, as terminals send for dropped files, returns those paths.
/// Returns none for any other input.
std::vector<std::string> pastedPaths(std::string_view typed);

/// Ctrl+V, in any of the keyboard protocols.
bool isPasteKey(std::string_view typed);

} // namespace airlock
