#include "app/desktop/terminal/reflow.h"

#include "app/desktop/terminal/pen.h"

#include <utf8proc.h>
#include <vterm.h>

#include <algorithm>
#include <deque>
#include <span>
#include <utility>
#include <vector>

namespace airlock {
namespace {

using Cells = std::span<const VTermScreenCell>;
/// The second column of a wide character.
constexpr uint32_t wideFiller = UINT32_MAX;
/// A longer line is stored in pieces, so that the oldest pieces can be dropped.
constexpr size_t maxLineBytes = 64 << 10;
constexpr std::string_view plainStyle = "\x1b[0m";
/// Clears the terminal, and resets the margins, insert mode, origin mode and character set.
constexpr std::string_view blankTerminal = "\x1b[0m\x1b[4l\x1b[?6l\x1b[?7h\x1b(B\x0f\x1b[r\x1b[H\x1b[J\x1b[3J";

Pen::Colour colourIn(const VTermColor& colour) {
    if (VTERM_COLOR_IS_DEFAULT_FG(&colour) || VTERM_COLOR_IS_DEFAULT_BG(&colour)) return {};
    if (VTERM_COLOR_IS_INDEXED(&colour)) return {.index = colour.indexed.idx};
    return {.rgb = Rgb{colour.rgb.red, colour.rgb.green, colour.rgb.blue}};
}

bool isPlain(const VTermScreenCell& cell) {
    return VTERM_COLOR_IS_DEFAULT_BG(&cell.bg) && cell.attrs.reverse == 0 && cell.attrs.underline == 0;
}

bool haveOneStyle(const VTermScreenCell& one, const VTermScreenCell& other) {
    return one.attrs.bold == other.attrs.bold && one.attrs.italic == other.attrs.italic &&
           one.attrs.underline == other.attrs.underline && one.attrs.reverse == other.attrs.reverse &&
           vterm_color_is_equal(&one.fg, &other.fg) != 0 && vterm_color_is_equal(&one.bg, &other.bg) != 0;
}

std::string styleOf(const VTermScreenCell& cell) {
    return std::string("\x1b[0") + (cell.attrs.bold != 0 ? ";1" : "") + (cell.attrs.italic != 0 ? ";3" : "") +
           (cell.attrs.underline != 0 ? ";4" : "") + (cell.attrs.reverse != 0 ? ";7" : "") + "m" +
           colourSequence(colourIn(cell.fg), false) + colourSequence(colourIn(cell.bg), true);
}

/// The output that draws these cells. It starts and ends in the default style.
std::string drawingOf(Cells cells) {
    std::string text;
    std::string style(plainStyle);
    const VTermScreenCell* last = nullptr;
    for (const auto& cell : cells) {
        if (cell.chars[0] == wideFiller) continue;
        if (!last || !haveOneStyle(*last, cell)) {
            if (auto next = styleOf(cell); next != style) text += style = std::move(next);
        }
        last = &cell;
        if (cell.chars[0] == 0) text += ' ';
        for (const uint32_t code : cell.chars) {
            if (code == 0) break;
            std::array<uint8_t, 4> bytes{};
            text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(static_cast<int32_t>(code), bytes.data()));
        }
    }
    return style == plainStyle ? text : text.append(plainStyle);
}

/// Like drawingOf(), for the end of a row. Trailing blanks are left out, so that they do not wrap.
std::string endOfRow(Cells cells, bool wraps) {
    if (cells.empty()) return "";
    // A wide character that did not fit has left the last column empty.
    if (wraps) return drawingOf(cells.back().chars[0] == 0 ? cells.first(cells.size() - 1) : cells);
    const auto& last = cells.back();
    const auto isBlank = [&](const VTermScreenCell& cell) {
        return (cell.chars[0] == 0 || cell.chars[0] == ' ') && cell.attrs.reverse == 0 &&
               (isPlain(last) ? isPlain(cell) : vterm_color_is_equal(&cell.bg, &last.bg) != 0);
    };
    const size_t size = cells.size();
    while (!cells.empty() && isBlank(cells.back())) cells = cells.first(cells.size() - 1);
    if (cells.size() == size || isPlain(last)) return drawingOf(cells);
    return drawingOf(cells) + colourSequence(colourIn(last.bg), true) + "\x1b[K" + std::string(plainStyle);
}

std::string moveTo(int row, int column) {
    return "\x1b[" + std::to_string(row + 1) + ";" + std::to_string(column + 1) + "H";
}

} // namespace

class Reflow::State {
public:
    State(int rows, int columns, size_t scrollback) : scrollback(scrollback) {
        setSize(rows, columns);
        startAfresh();
    }

    void setSize(int nextRows, int nextColumns) {
        wantedRows = std::max(nextRows, 2);
        wantedColumns = std::max(nextColumns, 4);
    }

    void print(std::string_view bytes) const {
        if (!isFullScreen) vterm_input_write(terminal.get(), bytes.data(), bytes.size());
    }

    /// Moves the screen into the scrollback, as QTermWidget does before it clears the screen.
    void pushScreen() {
        for (int row = 0, used = isFullScreen ? 0 : usedRows(); row < used; ++row) push(rowAt(row), continues(row + 1));
    }

    /// Replaying into a new VTerm is cheaper and safer than libvterm's own reflow, which leaves the scrollback out.
    std::string redraw() {
        const auto cursor = cursorPosition();
        const int used = std::max(usedRows(), cursor.row + 1);
        const bool keepsTop = used < rows;
        std::string beforeCursor;
        std::string afterCursor;
        for (int row = 0; row < used; ++row) {
            const auto cells = rowAt(row);
            const bool wraps = row + 1 < used && isWrapped(cells, continues(row + 1));
            const size_t split = row == cursor.row ? cursor.col : 0;
            beforeCursor += drawingOf(Cells(cells).first(split));
            (row < cursor.row ? beforeCursor : afterCursor) +=
                endOfRow(Cells(cells).subspan(split), wraps) + (wraps || row + 1 == used ? "" : "\r\n");
        }

        // Only the lines that may come back onto the screen need to pass through libvterm again.
        std::string tail = std::exchange(openLine, {});
        for (int count = 0; count < wantedRows && !history.empty(); ++count, history.pop_back()) {
            tail.insert(0, history.back() + "\r\n");
            historyBytes -= history.back().size();
        }
        std::string all(blankTerminal);
        for (const auto& line : history) all.append(line).append("\r\n");
        startAfresh();
        const auto write = [&](const std::string& bytes) {
            all += bytes;
            print(bytes);
            return VTermPos{pushedRows + cursorPosition().row, cursorPosition().col};
        };
        const int top = write(tail).row;
        const auto place = write(beforeCursor);
        write(afterCursor);
        if (keepsTop && top > pushedRows) write(moveTo(rows - 1, 0) + std::string(top - pushedRows, '\n'));
        write(moveTo(std::max(place.row - pushedRows, 0), place.col));
        return all;
    }

    size_t scrollback;
    bool isFullScreen = false;
    /// QTermWidget has been resized since the last redraw.
    bool wasResized = false;

private:
    void startAfresh() {
        static constexpr VTermScreenCallbacks callbacks{.sb_pushline =
                                                            [](int count, const VTermScreenCell* cells, void* self) {
                                                                auto& state = *static_cast<State*>(self);
                                                                // The continuation flags have already scrolled.
                                                                state.push({cells, static_cast<size_t>(count)},
                                                                           state.continues(0));
                                                                return ++state.pushedRows, 1;
                                                            },
                                                        .sb_clear =
                                                            [](void* self) {
                                                                auto& state = *static_cast<State*>(self);
                                                                state.history.clear();
                                                                state.openLine.clear();
                                                                return state.historyBytes = 0, 1;
                                                            }};
        terminal.reset(vterm_new(rows = wantedRows, columns = wantedColumns));
        vterm_set_utf8(terminal.get(), 1);
        vterm_output_set_callback(terminal.get(), [](const char*, size_t, void*) {}, nullptr);
        vterm_screen_set_callbacks(vterm_obtain_screen(terminal.get()), &callbacks, this);
        vterm_screen_reset(vterm_obtain_screen(terminal.get()), 1);
        pushedRows = 0;
        wasResized = false;
    }

    static bool isWrapped(Cells cells, bool nextContinues) {
        return nextContinues && cells[cells.size() - 2].chars[0] != 0;
    }

    void push(Cells cells, bool nextContinues) {
        const bool wraps = isWrapped(cells, nextContinues);
        openLine += endOfRow(cells, wraps);
        if (wraps && openLine.size() < maxLineBytes) return;
        historyBytes += history.emplace_back(std::exchange(openLine, {})).size();
        for (; history.size() > scrollback || historyBytes > maxHistoryBytes; history.pop_front())
            historyBytes -= history.front().size();
        pushedRows %= 1 << 30;
    }

    bool continues(int row) const {
        return row < rows && vterm_state_get_lineinfo(vterm_obtain_state(terminal.get()), row)->continuation != 0;
    }

    std::vector<VTermScreenCell> rowAt(int row) const {
        std::vector<VTermScreenCell> cells(columns);
        for (int column = 0; column < columns; ++column)
            vterm_screen_get_cell(vterm_obtain_screen(terminal.get()), {row, column}, &cells[column]);
        return cells;
    }

    int usedRows() const {
        int used = rows;
        while (used > 0 && endOfRow(rowAt(used - 1), false).empty()) --used;
        return used;
    }

    VTermPos cursorPosition() const {
        VTermPos position{};
        vterm_state_get_cursorpos(vterm_obtain_state(terminal.get()), &position);
        return position;
    }

    std::unique_ptr<VTerm, void (*)(VTerm*)> terminal{nullptr, vterm_free};
    int rows = 0;
    int columns = 0;
    int wantedRows = 0;
    int wantedColumns = 0;
    int pushedRows = 0;
    /// Complete lines, unwrapped. `openLine` is the start of the line that continues at the top of the screen.
    std::deque<std::string> history;
    std::string openLine;
    size_t historyBytes = 0;
};

Reflow::Reflow(int rows, int columns, size_t scrollback) : state(std::make_unique<State>(rows, columns, scrollback)) {}

Reflow::~Reflow() = default;

std::string Reflow::pass(std::string_view output) {
    constexpr std::string_view clear = "\x1b[2J";
    constexpr std::string_view enter = "\x1b[?1049h";
    constexpr std::string_view leave = "\x1b[?1049l";
    std::string passed;
    size_t done = 0;
    const auto passUpTo = [&](size_t end) {
        const auto piece = output.substr(done, end - done);
        state->print(piece);
        passed += piece;
        done = end;
    };
    for (size_t at = output.find('\x1b'); at != output.npos; at = output.find('\x1b', at + 1)) {
        const auto rest = output.substr(at);
        if (rest.starts_with(clear)) {
            passUpTo(at);
            state->pushScreen();
        } else if (rest.starts_with(enter)) {
            passUpTo(at);
            state->isFullScreen = true;
        } else if (rest.starts_with(leave) && !state->isFullScreen) {
            passUpTo(at);
            done += leave.size(); // it would move the cursor
        } else if (state->isFullScreen && (rest.starts_with(leave) || rest.starts_with("\033c"))) {
            passUpTo(rest.starts_with(leave) ? at + leave.size() : at);
            state->isFullScreen = false;
            if (state->wasResized && rest.starts_with(leave)) passed += state->redraw();
        }
    }
    passUpTo(output.size());
    return passed;
}

std::string Reflow::resize(int rows, int columns) {
    state->setSize(rows, columns);
    state->wasResized = true;
    return state->isFullScreen ? "" : state->redraw();
}

void Reflow::setScrollback(size_t lines) {
    state->scrollback = lines;
}

bool Reflow::isFullScreen() const {
    return state->isFullScreen;
}

} // namespace airlock
