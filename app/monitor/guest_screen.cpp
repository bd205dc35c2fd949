#include "app/monitor/guest_screen.h"

#include <ftxui/dom/node.hpp>
#include <kj/encoding.h>
#include <vterm.h>

#include <algorithm>
#include <deque>
#include <utility>

namespace airlock {
namespace {

using Line = std::vector<VTermScreenCell>;
constexpr size_t maxReplyBytes = 16 << 20;

ftxui::Color colourOf(const VTermColor& colour) {
    if (VTERM_COLOR_IS_DEFAULT_FG(&colour) || VTERM_COLOR_IS_DEFAULT_BG(&colour)) return ftxui::Color::Default;
    if (VTERM_COLOR_IS_RGB(&colour)) return {colour.rgb.red, colour.rgb.green, colour.rgb.blue};
    if (colour.indexed.idx < 16) return static_cast<ftxui::Color::Palette16>(colour.indexed.idx);
    return static_cast<ftxui::Color::Palette256>(colour.indexed.idx);
}

/// Empty for the second column of a wide character.
std::string textOf(const VTermScreenCell& cell) {
    if (cell.chars[0] == UINT32_MAX) return "";
    std::string text;
    for (const char32_t code : cell.chars) {
        if (code < ' ' || (code >= 0x7f && code < 0xa0) || code > 0x10ffff) break;
        text += code < 0x80 ? std::string(1, static_cast<char>(code)) : kj::decodeUtf32(kj::arrayPtr(&code, 1)).cStr();
    }
    return text.empty() ? " " : text;
}

void paint(const VTermScreenCell& cell, ftxui::Pixel& pixel) {
    pixel.character = cell.attrs.conceal ? " " : textOf(cell);
    pixel.bold = cell.attrs.bold;
    pixel.underlined = cell.attrs.underline != 0;
    pixel.inverted = cell.attrs.reverse;
    pixel.strikethrough = cell.attrs.strike;
    pixel.foreground_color = colourOf(cell.fg);
    pixel.background_color = colourOf(cell.bg);
}

} // namespace

struct GuestScreen::State {
    class Picture;

    static State& of(void* self) { return *static_cast<State*>(self); }

    static int setProperty(VTermProp property, VTermValue* value, void* self) {
        if (property == VTERM_PROP_CURSORVISIBLE) of(self).showsCursor = value->boolean != 0;
        if (property == VTERM_PROP_MOUSE) of(self).wantsMouse = value->number != VTERM_PROP_MOUSE_NONE;
        if (property == VTERM_PROP_ALTSCREEN) of(self).isFullScreen = value->boolean != 0;
        if (property == VTERM_PROP_ALTSCREEN) of(self).scrolled = 0;
        return 1;
    }

    static int pushLine(int columns, const VTermScreenCell* cells, void* self) {
        auto& state = of(self);
        while (columns > 0 && cells[columns - 1].chars[0] == 0) --columns;
        state.history.emplace_back(cells, cells + columns);
        if (state.history.size() > state.scrollback) state.history.pop_front();
        if (state.scrolled > 0) state.scrolled = std::min(state.scrolled + 1, state.history.size());
        return 1;
    }

    static int clearHistory(void* self) {
        of(self).history.clear();
        of(self).scrolled = 0;
        return 1;
    }

    /// `row` counts from the top of what is shown.
    Line lineAt(int row) const {
        if (std::cmp_less(row, scrolled)) return history[history.size() - scrolled + row];
        Line line(columns);
        for (int column = 0; column < columns; ++column)
            vterm_screen_get_cell(screen, {row - static_cast<int>(scrolled), column}, &line[column]);
        return line;
    }

    int rows;
    int columns;
    size_t scrollback;
    std::unique_ptr<VTerm, void (*)(VTerm*)> terminal{vterm_new(rows, columns), vterm_free};
    VTermScreen* screen = vterm_obtain_screen(terminal.get());
    std::deque<Line> history;
    size_t scrolled = 0;
    std::string replies;
    bool showsCursor = true;
    bool wantsMouse = false;
    bool isFullScreen = false;
};

class GuestScreen::State::Picture final : public ftxui::Node {
public:
    explicit Picture(const State& state) : state(state) {}

    void ComputeRequirement() override { requirement_.flex_grow_x = requirement_.flex_grow_y = 1; }

    void Render(ftxui::Screen& canvas) override {
        for (int row = 0; row < state.rows && box_.y_min + row <= box_.y_max; ++row) {
            const auto line = state.lineAt(row);
            for (int column = 0; column < std::ssize(line); ++column)
                paint(line[column], canvas.PixelAt(box_.x_min + column, box_.y_min + row));
        }
        VTermPos cursor{};
        vterm_state_get_cursorpos(vterm_obtain_state(state.terminal.get()), &cursor);
        const bool isShown = state.showsCursor && state.scrolled == 0;
        canvas.SetCursor({box_.x_min + cursor.col, box_.y_min + cursor.row,
                          isShown ? ftxui::Screen::Cursor::Block : ftxui::Screen::Cursor::Hidden});
    }

private:
    const State& state;
};

GuestScreen::GuestScreen(int rows, int columns, size_t scrollback)
    : state(std::make_unique<State>(rows, columns, scrollback)) {
    static constexpr VTermScreenCallbacks callbacks{
        .settermprop = State::setProperty, .sb_pushline = State::pushLine, .sb_clear = State::clearHistory};
    vterm_set_utf8(state->terminal.get(), 1);
    vterm_output_set_callback(
        state->terminal.get(),
        [](const char* bytes, size_t size, void* self) {
            if (State::of(self).replies.size() < maxReplyBytes) State::of(self).replies.append(bytes, size);
        },
        state.get());
    vterm_screen_set_callbacks(state->screen, &callbacks, state.get());
    vterm_screen_enable_altscreen(state->screen, 1);
    vterm_screen_reset(state->screen, 1);
}

GuestScreen::~GuestScreen() = default;

void GuestScreen::resize(int rows, int columns) {
    vterm_set_size(state->terminal.get(), state->rows = rows, state->columns = columns);
}

void GuestScreen::print(std::string_view output) {
    vterm_input_write(state->terminal.get(), output.data(), output.size());
}

void GuestScreen::send(const Input& input) {
    using enum Input::Kind;
    auto* terminal = state->terminal.get();
    if (input.kind == PasteStart) return vterm_keyboard_start_paste(terminal);
    if (input.kind == PasteEnd) return vterm_keyboard_end_paste(terminal);
    if (input.kind != Key && input.kind != Pasted) {
        vterm_mouse_move(terminal, input.row, input.column, VTERM_MOD_NONE);
        const int button = input.kind == WheelUp ? 4 : input.kind == WheelDown ? 5 : input.button;
        if (input.kind != Move) vterm_mouse_button(terminal, button, input.kind != Release, VTERM_MOD_NONE);
        return;
    }
    state->scrolled = 0;
    // These depend on a mode that the guest sets here, and not in the host's terminal.
    constexpr std::pair<const char*, VTermKey> cursorKeys[] = {{"up", VTERM_KEY_UP},     {"down", VTERM_KEY_DOWN},
                                                               {"left", VTERM_KEY_LEFT}, {"right", VTERM_KEY_RIGHT},
                                                               {"home", VTERM_KEY_HOME}, {"end", VTERM_KEY_END}};
    for (const auto& [name, code] : cursorKeys) {
        if (input.key == airlock::Key{name}) return vterm_keyboard_key(terminal, code, VTERM_MOD_NONE);
    }
    state->replies += input.bytes;
}

std::string GuestScreen::takeReplies() {
    return std::exchange(state->replies, {});
}

bool GuestScreen::wantsMouse() const {
    return state->wantsMouse;
}

void GuestScreen::scroll(int lines) {
    if (!state->isFullScreen)
        state->scrolled =
            std::clamp<ptrdiff_t>(static_cast<ptrdiff_t>(state->scrolled) + lines, 0, std::ssize(state->history));
}

size_t GuestScreen::linesScrolled() const {
    return state->scrolled;
}

ftxui::Element GuestScreen::element() const {
    return std::make_shared<State::Picture>(*state);
}

std::string GuestScreen::text() const {
    std::string text;
    for (int row = 0; row < state->rows; ++row) {
        for (const auto& cell : state->lineAt(row + static_cast<int>(state->scrolled))) text += textOf(cell);
        text.erase(text.find_last_not_of(' ') + 1) += '\n';
    }
    text.erase(text.find_last_not_of('\n') + 1);
    return text.empty() ? text : text + '\n';
}

} // namespace airlock
