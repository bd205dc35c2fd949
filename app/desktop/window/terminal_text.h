// Reads a terminal widget's text with each character's position, which the widget exposes only through its selection.
#pragma once

#include <QList>
#include <QPoint>
#include <QString>

class QTermWidget;

namespace airlock {

/// One line, however many rows it is wrapped over. A cell is a column and a row, counted from the top of the
/// scrollback.
struct TerminalLine {
    QPoint cellOf(qsizetype index) const;

    QString text;
    int firstRow = 0;
    /// Where in the text each row starts.
    QList<qsizetype> rowStarts;
};

/// The lines on these rows. It leaves nothing selected.
QList<TerminalLine> readLines(QTermWidget& terminal, int firstRow, int lastRow);

void clearSelection(QTermWidget& terminal);

} // namespace airlock
