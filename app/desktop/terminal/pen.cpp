#include "app/desktop/terminal/pen.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <ranges>
#include <span>
#include <vector>

namespace airlock {
namespace {

using Colour = Pen::Colour;
constexpr Rgb black{0, 0, 0};
constexpr Rgb white{255, 255, 255};
constexpr Rgb grey{128, 128, 128};
constexpr int mutedIndex = 8;
constexpr double leastContrast = 3;
/// The two lowest bits of red, green and blue that mark strike-through. No theme colour has this pattern.
constexpr Rgb strikeBits{2, 1, 2};

std::vector<int> numbersIn(std::string_view text, char separator) {
    std::vector<int> numbers;
    for (const auto part : std::views::split(text, separator))
        std::from_chars(part.begin(), part.end(), numbers.emplace_back());
    if (numbers.empty()) numbers.push_back(0);
    return numbers;
}

Colour ofPalette(int index) {
    if (index < 16) return {.index = index};
    if (const int level = 8 + 10 * (index - 232); index >= 232) return {.rgb = Rgb{level, level, level}};
    const auto level = [](int step) { return step == 0 ? 0 : 55 + 40 * step; };
    return {.rgb = Rgb{level((index - 16) / 36), level((index - 16) / 6 % 6), level((index - 16) % 6)}};
}

/// `numbers` follow a 38, 48 or 58. Returns how many of them belong to it.
size_t readColour(std::span<const int> numbers, Colour& colour) {
    const auto byteAt = [&](size_t at) { return std::clamp(numbers[at], 0, 255); };
    if (numbers.size() >= 2 && numbers[0] == 5) return colour = ofPalette(byteAt(1)), 2;
    if (numbers.size() >= 4 && numbers[0] == 2) return colour = {.rgb = Rgb{byteAt(1), byteAt(2), byteAt(3)}}, 4;
    return numbers.size();
}

double luminanceOf(const Rgb& colour) {
    const auto linear = [](int level) { return std::pow(level / 255.0, 2.2); };
    return 0.2126 * linear(colour[0]) + 0.7152 * linear(colour[1]) + 0.0722 * linear(colour[2]);
}

double contrastOf(const Rgb& one, const Rgb& other) {
    const double ratio = (luminanceOf(one) + 0.05) / (luminanceOf(other) + 0.05);
    return std::max(ratio, 1 / ratio);
}

Rgb mixed(Rgb colour, const Rgb& other, int percent) {
    for (size_t part = 0; part < colour.size(); ++part)
        colour.at(part) += (other.at(part) - colour.at(part)) * percent / 100;
    return colour;
}

/// The themes adjust black and white to be legible on their own background. On other backgrounds, use the true values.
Colour withTrueGreys(const Colour& colour) {
    if (colour.index == 0) return {.rgb = Rgb{30, 35, 45}};
    if (colour.index == 7) return {.rgb = Rgb{205, 210, 220}};
    return colour.index == 15 ? Colour{.rgb = white} : colour;
}

Colour legibleOnTheme(Colour colour, const TerminalColours& theme) {
    if (!colour.rgb) return colour;
    const auto [least, most] = std::ranges::minmax(*colour.rgb);
    if (least > 235) return {.index = 15};
    if (most < 20) return {.index = 0};
    // Programs choose their colours for a dark background.
    while (luminanceOf(theme.background) > 0.5 && contrastOf(*colour.rgb, theme.background) < leastContrast)
        colour.rgb = mixed(*colour.rgb, black, 12);
    return colour;
}

Colour legibleOn(const Colour& background, const Colour& colour, const TerminalColours& theme) {
    if (colour.index || colour.rgb) return withTrueGreys(colour);
    if (!background.rgb) return colour;
    // Use an RGB value, so that the text stays legible when the theme changes.
    if (contrastOf(theme.foreground, *background.rgb) >= leastContrast) return {.rgb = theme.foreground};
    return {.rgb = luminanceOf(*background.rgb) > 0.2 ? black : white};
}

/// Blends towards grey, which is between the text and the background in both themes.
Colour dimmed(const Colour& colour) {
    constexpr std::array<Rgb, 6> hues{
        {{215, 75, 80}, {50, 165, 95}, {190, 135, 40}, {60, 125, 220}, {165, 100, 215}, {35, 160, 175}}};
    const int hue = colour.index.value_or(0) % 8;
    if (!colour.rgb && (hue == 0 || hue == 7)) return {.index = mutedIndex};
    return {.rgb = mixed(colour.rgb ? *colour.rgb : hues.at(hue - 1), grey, 50)};
}

Colour withStrikeMark(Rgb colour) {
    for (size_t part = 0; part < colour.size(); ++part) colour.at(part) = (colour.at(part) & ~3) | strikeBits.at(part);
    return {.rgb = colour};
}

Colour withoutStrikeMark(Colour colour) {
    if (colour.rgb && marksStrike(*colour.rgb)) colour.rgb->back() ^= 1;
    return colour;
}

void applyCode(Pen& pen, int code) {
    switch (code) {
    case 0: pen = {}; break;
    case 1: pen.isBold = true; break;
    case 2: pen.isDim = true; break;
    case 22: pen.isBold = pen.isDim = false; break;
    case 3:
    case 23: pen.isItalic = code == 3; break;
    case 4:
    case 21:
    case 24: pen.isUnderlined = code != 24; break;
    case 7:
    case 27: pen.isReversed = code == 7; break;
    case 8:
    case 28: pen.isConcealed = code == 8; break;
    case 9:
    case 29: pen.isStruck = code == 9; break;
    case 39: pen.foreground = {}; break;
    case 49: pen.background = {}; break;
    default:
        const Colour colour{.index = code % 10 + (code >= 90 ? 8 : 0)};
        if (code % 10 < 8 && (code / 10 == 3 || code / 10 == 9)) pen.foreground = colour;
        if (code % 10 < 8 && (code / 10 == 4 || code / 10 == 10)) pen.background = colour;
    }
}

} // namespace

void Pen::apply(std::string_view parameters) {
    const auto codes = numbersIn(parameters, ';');
    for (size_t at = 0; at < codes.size();) {
        const int code = codes[at];
        auto parts = numbersIn(parameters.substr(0, parameters.find(';')), ':');
        size_t taken = 1;
        Colour ofUnderline;
        auto& colour = code == 38 ? foreground : code == 48 ? background : ofUnderline;
        if (code != 38 && code != 48 && code != 58) {
            applyCode(*this, code == 4 && parts.size() > 1 && parts[1] == 0 ? 24 : code);
        } else if (parts.size() == 1) {
            taken += readColour(std::span(codes).subspan(at + 1), colour);
        } else {
            if (parts.size() > 5) parts.erase(parts.begin() + 2); // the colour space
            readColour(std::span(parts).subspan(1), colour);
        }
        for (; taken > 0; --taken, ++at)
            parameters.remove_prefix(std::min(parameters.find(';'), parameters.size() - 1) + 1);
    }
}

std::string Pen::sequences(const TerminalColours& theme, bool isLink) const {
    std::string text = "\x1b[0";
    for (const auto& [isOn, code] : {std::pair(isBold, ";1"), std::pair(isItalic, ";3"),
                                     std::pair(isUnderlined || isLink, ";4"), std::pair(isReversed, ";7")}) {
        if (isOn) text += code;
    }
    auto behind = withoutStrikeMark(withTrueGreys(background));
    auto ink = behind.index || behind.rgb ? legibleOn(behind, foreground, theme) : legibleOnTheme(foreground, theme);
    ink = withoutStrikeMark(isDim ? dimmed(ink) : ink);
    if (isStruck) {
        // The background no longer follows the theme, so the text must not either.
        if (!ink.index && !ink.rgb) ink.rgb = theme.foreground;
        if (isReversed) ink = withStrikeMark(ink.rgb.value_or(theme.foreground));
        if (!isReversed) behind = withStrikeMark(behind.rgb.value_or(theme.background));
    }
    return text + "m" + colourSequence(ink, false) + colourSequence(behind, true);
}

bool marksStrike(const Rgb& background) {
    return Rgb{background[0] & 3, background[1] & 3, background[2] & 3} == strikeBits;
}

std::string colourSequence(const Pen::Colour& colour, bool isBackground) {
    using std::to_string;
    if (colour.index)
        return "\x1b[" + to_string((*colour.index < 8 ? 30 : 82) + (isBackground ? 10 : 0) + *colour.index) + "m";
    if (!colour.rgb) return "";
    const auto [red, green, blue] = *colour.rgb;
    return (isBackground ? "\x1b[48;2;" : "\x1b[38;2;") + to_string(red) + ";" + to_string(green) + ";" +
           to_string(blue) + "m";
}

} // namespace airlock
