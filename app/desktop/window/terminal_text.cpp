#include "app/desktop/window/terminal_text.h"

#include "app/desktop/window/terminal_view.h"

namespace airlock {
namespace {

int columnsOf(QStringView text) {
    int columns = 0;
    for (const char32_t character : text.toUcs4()) columns += character < 0x80 ? 1 : widthOf(character);
    return columns;
}

} // namespace

QPoint TerminalLine::cellOf(qsizetype index) const {
    const auto row = std::ranges::upper_bound(rowStarts, index) - rowStarts.begin() - 1;
    return {columnsOf(QStringView(text).sliced(rowStarts[row], index - rowStarts[row])),
            firstRow + static_cast<int>(row)};
}

QList<TerminalLine> readLines(QTermWidget& terminal, int firstRow, int lastRow) {
    const int columns = terminal.screenColumnsCount();
    lastRow = std::min(lastRow, terminal.historyLinesCount() + terminal.screenLinesCount() - 1);
    QList<TerminalLine> lines;
    bool continues = false;
    for (int row = std::max(firstRow, 0); row <= lastRow; ++row) {
        terminal.setSelectionStart(row, 0);
        terminal.setSelectionEnd(row, columns - 1);
        const auto text = terminal.selectedText(true).remove('\n');
        if (!continues) lines.append({.firstRow = row});
        lines.back().rowStarts << lines.back().text.size();
        lines.back().text += text;
        continues = columnsOf(text) >= columns;
    }
    clearSelection(terminal);
    return lines;
}

void clearSelection(QTermWidget& terminal) {
    terminal.setSelectionStart(0, -1); // this position means no selection
}

} // namespace airlock
