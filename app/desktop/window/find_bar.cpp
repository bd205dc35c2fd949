#include "app/desktop/window/find_bar.h"

#include "app/desktop/window/terminal_text.h"
#include "app/desktop/window/terminal_view.h"

#include <QHBoxLayout>
#include <QKeyEvent>
#include <QLabel>
#include <QLineEdit>
#include <QToolButton>

namespace airlock {

QToolButton* makeGlyphButton(const QString& glyph, const QString& name, QWidget* parent) {
    auto* button = new QToolButton(parent);
    button->setText(glyph);
    button->setAccessibleName(name);
    button->setToolTip(name);
    button->setFocusPolicy(Qt::NoFocus);
    return button;
}

FindBar::FindBar(TerminalView& terminal)
    : QFrame(&terminal), terminal(terminal), field(new QLineEdit(this)), count(new QLabel(this)) {
    setObjectName("findBar");
    field->setAccessibleName("Find in the terminal");
    field->setPlaceholderText("Find");
    count->setObjectName("matchCount");
    count->setMinimumWidth(84);
    count->setAlignment(Qt::AlignCenter);
    auto* row = new QHBoxLayout(this);
    row->setContentsMargins(6, 5, 6, 5);
    row->setSpacing(2);
    row->addWidget(field);
    row->addWidget(count);
    const auto addButton = [&](const char* glyph, const char* name, const std::function<void()>& action) {
        auto* button = makeGlyphButton(glyph, name, this);
        row->addWidget(button);
        connect(button, &QToolButton::clicked, this, action);
    };
    addButton("↑", "Earlier match (Enter)", [this] { search(-1); });
    addButton("↓", "Later match (Shift+Enter)", [this] { search(1); });
    addButton("×", "Close (Escape)", [this] { dismiss(); });
    typing.setSingleShot(true);
    typing.setInterval(150);
    typing.callOnTimeout(this, [this] { search(0); });
    connect(field, &QLineEdit::textEdited, &typing, qOverload<>(&QTimer::start));
    hide();
}

void FindBar::open() {
    place();
    show();
    raise();
    field->selectAll();
    field->setFocus();
    search(0);
}

void FindBar::place() {
    constexpr int wide = 360;
    setGeometry(terminal.width() - wide - 16, 6 - terminal.y(), wide, sizeHint().height());
}

void FindBar::search(int step) {
    if (typing.isActive()) step = 0;
    typing.stop();
    const auto wanted = field->text();
    QList<std::pair<qsizetype, qsizetype>> matches;
    const auto lines = readLines(terminal, 0, wanted.isEmpty() ? -1 : INT_MAX);
    for (qsizetype line = 0; line < lines.size(); ++line) {
        const auto& text = lines[line].text;
        for (qsizetype at = 0; (at = text.indexOf(wanted, at, Qt::CaseInsensitive)) >= 0; at += wanted.size())
            matches.emplace_back(line, at);
    }
    if (matches.empty()) {
        count->setText(wanted.isEmpty() ? "" : "No matches");
        return terminal.repaintCells();
    }
    current = step == 0 ? matches.size() - 1 : (current + step + matches.size()) % matches.size();
    count->setText(QString("%L1 of %L2").arg(current + 1).arg(matches.size()));
    const auto [line, at] = matches[current];
    terminal.highlight(lines[line].cellOf(at), lines[line].cellOf(at + wanted.size() - 1));
}

void FindBar::dismiss() {
    hide();
    terminal.setFocus();
}

void FindBar::keyPressEvent(QKeyEvent* event) {
    if (event->key() == Qt::Key_Escape) dismiss();
    if (event->key() == Qt::Key_Return || event->key() == Qt::Key_Enter)
        search(event->modifiers().testFlag(Qt::ShiftModifier) ? 1 : -1);
}

} // namespace airlock
