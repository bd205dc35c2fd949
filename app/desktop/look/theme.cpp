#include "app/desktop/look/theme.h"

#include <QApplication>
#include <QPalette>
#include <QStyleHints>

namespace airlock {
namespace {

/// %1 surface, %2 raised, %3 line, %4 text, %5 muted, %6 accent.
constexpr const char* widgetStyle = R"(
QMenu { background: %1; color: %4; border: 1px solid %3; padding: 5px; }
QMenu::item { padding: 6px 22px 6px 12px; border-radius: 5px; }
QMenu::item:selected { background: %2; }
QMenu::item:disabled { color: %5; }
QMenu::separator { height: 1px; background: %3; margin: 5px 6px; }
QTabWidget::pane { border: none; }
QTabWidget::right-corner { bottom: 13px; right: 6px; }
#terminals, QTabBar { background: %1; }
QTabBar::tab { color: %5; padding: 7px 8px 6px 14px; border: none; border-bottom: 2px solid transparent; }
QTabBar::tab:selected { color: %4; border-bottom-color: %6; }
#terminals QToolButton { color: %5; background: %1; border: none; border-radius: 4px; padding: 0 4px; }
#terminals QToolButton:hover { background: %2; color: %4; }
#findBar { background: %1; border: 1px solid %3; border-radius: 6px; }
#findBar QLabel { color: %5; }
#findBar QLineEdit { color: %4; background: %1; border: 1px solid %3; border-radius: 4px; padding: 3px 6px; }
#findBar QLineEdit:focus { border-color: %6; }
#terminals QScrollBar { background: %1; width: 10px; }
#terminals QScrollBar::handle { background: %3; border-radius: 3px; margin: 2px; min-height: 24px; }
#terminals QScrollBar::add-line, #terminals QScrollBar::sub-line { height: 0; }
#terminals QScrollBar::add-page, #terminals QScrollBar::sub-page { background: none; }
)";

} // namespace

Theme::Theme() {
    connect(QGuiApplication::styleHints(), &QStyleHints::colorSchemeChanged, this, &Theme::apply);
    apply();
}

void Theme::choose(Qt::ColorScheme scheme) {
    chosen = scheme;
    apply();
}

void Theme::apply() {
    dark = (chosen == Qt::ColorScheme::Unknown ? QGuiApplication::styleHints()->colorScheme() : chosen) ==
           Qt::ColorScheme::Dark;
    const auto pick = [this](QRgb inLight, QRgb inDark) { return QColor(dark ? inDark : inLight); };
    window = pick(0xf6f7f9, 0x12151b);
    sidebar = pick(0xeceff3, 0x0d1015);
    surface = pick(0xffffff, 0x191d25);
    raised = pick(0xe6eaf0, 0x262c38);
    line = pick(0xd8dde5, 0x2e3542);
    text = pick(0x1a2029, 0xe7ebf1);
    muted = pick(0x5a6575, 0x99a4b5);
    accent = pick(0x0b7285, 0x3bc9db);
    overAccent = pick(0xffffff, 0x06242a);
    tones = {{"good", pick(0x1b7f42, 0x51cf7f)},
             {"warn", pick(0x9a5b00, 0xf7b955)},
             {"bad", pick(0xc22f35, 0xff7b7f)},
             {"accent", accent},
             {"muted", muted},
             {"faint", pick(0xa3adbb, 0x566173)}};

    QPalette palette(raised, window);
    palette.setColor(QPalette::Base, surface);
    for (const auto role : {QPalette::Text, QPalette::WindowText, QPalette::ButtonText}) palette.setColor(role, text);
    palette.setColor(QPalette::Highlight, accent);
    palette.setColor(QPalette::HighlightedText, overAccent);
    QApplication::setPalette(palette);
    if (auto* application = qobject_cast<QApplication*>(QCoreApplication::instance())) {
        application->setStyleSheet(
            QString(widgetStyle)
                .arg(surface.name(), raised.name(), line.name(), text.name(), muted.name(), accent.name()));
    }
    Q_EMIT changed();
}

} // namespace airlock
