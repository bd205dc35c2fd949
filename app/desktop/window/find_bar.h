// Finds text in a terminal and its scrollback, and counts the matches. It floats over the terminal, so that the
// terminal keeps its size.
#pragma once

#include <QFrame>
#include <QTimer>

class QLabel;
class QLineEdit;
class QToolButton;

namespace airlock {

class TerminalView;

/// A small button that takes no focus.
QToolButton* makeGlyphButton(const QString& glyph, const QString& name, QWidget* parent);

class FindBar : public QFrame {
    Q_OBJECT

public:
    explicit FindBar(TerminalView& terminal);

    void open();
    /// Repositions the bar after the terminal has been resized.
    void place();

protected:
    void keyPressEvent(QKeyEvent* event) override;

private:
    /// Goes to an earlier or a later match. With 0, to the last.
    void search(int step);
    void dismiss();

    TerminalView& terminal;
    QLineEdit* field;
    QLabel* count;
    QTimer typing;
    qsizetype current = 0;
};

} // namespace airlock
