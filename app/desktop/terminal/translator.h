// Rewrites a program's output into the subset of xterm's control sequences that QTermWidget handles correctly.
//
// Only known sequences with bounded numbers pass, and never a partial sequence or character. So the guest cannot reach
// any other code in the two emulators that read the result.
#pragma once

#include "app/desktop/terminal/pen.h"
#include "app/terminal/sequence_scanner.h"

#include <deque>
#include <utility>
#include <vector>

namespace airlock {

class Translator {
public:
    static constexpr size_t maxLinks = 1000;
    static constexpr size_t maxFrameBytes = 1 << 20;
    /// Room for the largest clipboard.copy_limit, in base64.
    static constexpr size_t maxCopyBytes = 22 << 20;

    /// An OSC 8 hyperlink.
    struct Link {
        std::string text;
        std::string url;

        bool operator==(const Link&) const = default;
    };

    Translator() { scanner.maxCopyBytes = maxCopyBytes; }

    /// Accepts output in chunks of any size. Returns what can be shown now.
    std::string translate(std::string_view output);
    /// True while output is buffered for an unfinished synchronized frame.
    bool holdsFrame() const { return !translated.empty(); }
    /// Returns the buffered output, for a program that never ends its frame.
    std::string releaseFrame();
    /// The responses to the terminal queries that QTermWidget cannot answer.
    std::string takeReplies();
    /// The base64 text of the last OSC 52 that sets the clipboard. A query for the clipboard is never answered.
    std::string takeCopy() { return std::exchange(copy, {}); }
    /// The sequences that restore the style and the wrap mode after a redraw.
    std::string restoreStyle() const;

    bool hasStruckText() const { return hasStruck; }
    /// The latest come last.
    const std::deque<Link>& links() const { return knownLinks; }

    TerminalColours theme;

private:
    void takeText(std::string_view text);
    void takeCharacter(std::string_view bytes, int width);
    void takeMark(char32_t mark);
    void takeEscape(std::string_view sequence);
    void takeControl(std::string_view sequence);
    void takePlainControl(std::vector<int> numbers, char command);
    void takeMode(int mode, bool isOn);
    void takeString(std::string_view sequence);
    void setLink(std::string_view url);
    void writePen() { translated += pen.sequences(theme, !link.url.empty()); }

    SequenceScanner scanner;
    std::string translated;
    /// How many bytes of `translated` belong to finished frames.
    size_t finished = 0;
    std::string replies;
    std::string copy;
    std::string partialCharacter;
    std::string lastCharacter;
    /// Nothing has followed `lastCharacter`, so a combining mark can still join it.
    bool mayCombine = false;
    bool hasStruck = false;
    Pen pen;
    Pen savedPen;
    Link link;
    std::deque<Link> knownLinks;
    bool isInFrame = false;
    bool wraps = true;
};

/// In columns, as QTermWidget counts them.
int widthOf(char32_t character);

} // namespace airlock
