// The style in which a program writes, and the nearest that QTermWidget can show legibly.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

using Rgb = std::array<int, 3>;

/// The theme's, for text in the default colours.
struct TerminalColours {
    Rgb foreground{};
    Rgb background{255, 255, 255};
};

struct Pen {
    struct Colour {
        /// One of the 16 that follow the theme.
        std::optional<int> index;
        std::optional<Rgb> rgb;
    };

    /// Takes the parameters of an SGR sequence, with semicolons or colons.
    void apply(std::string_view parameters);
    /// Sequences that set all of it. Concealment is left to whoever writes the text.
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

/// QTermWidget has no strike-through, and tells nothing about its cells. So struck text gets a background whose lowest
/// bits mark it, and the view draws a line wherever it finds those.
bool marksStrike(const Rgb& background);

/// The SGR sequence for a colour. Empty for the default.
std::string colourSequence(const Pen::Colour& colour, bool isBackground);

} // namespace airlock
