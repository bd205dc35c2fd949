// A program's current text style, and the nearest style that QTermWidget can show legibly.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

using Rgb = std::array<int, 3>;

/// The theme's default text and background colours.
struct TerminalColours {
    Rgb foreground{};
    Rgb background{255, 255, 255};
};

struct Pen {
    struct Colour {
        /// One of the 16 palette colours, which follow the theme.
        std::optional<int> index;
        std::optional<Rgb> rgb;
    };

    /// Applies the parameters of an SGR sequence, separated by semicolons or colons.
    void apply(std::string_view parameters);
    /// The sequences that set the whole style. The caller handles concealed text.
    std::string sequences(const TerminalColours& theme, bool isLink) const;

    Colour foreground;
    Colour background;
    bool isBold = false;
    bool isDim = false;
    bool isItalic = false;
    bool isUnderlined = false;
    bool isReversed = false;
    bool isConcealed = false;
    bool isStruck = false;
};

/// QTermWidget has no strike-through, and does not expose its cells. So struck text gets a background whose lowest bits
/// mark it, and the view draws a line wherever it finds that mark.
bool marksStrike(const Rgb& background);

/// The SGR sequence for a colour. Empty for the default.
std::string colourSequence(const Pen::Colour& colour, bool isBackground);

} // namespace airlock
