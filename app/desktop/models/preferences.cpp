#include "app/desktop/models/preferences.h"

#include <QSettings>

#include <algorithm>

namespace airlock {
namespace {

constexpr size_t usualScrollback = 10'000;
constexpr int mostScrollback = 1'000'000;

int numberIn(const QSettings& memory, const char* key, int usual, int most) {
    bool isNumber = false;
    const int number = memory.value(key).toInt(&isNumber);
    return isNumber && number >= 0 && number <= most ? number : usual;
}

} // namespace

Preferences::Preferences(QSettings& memory, std::optional<size_t> configuredScrollback, QObject* parent)
    : QObject(parent), scheme(numberIn(memory, "scheme", 0, 2)),
      scrollback(numberIn(memory, "scrollback", static_cast<int>(configuredScrollback.value_or(usualScrollback)),
                          mostScrollback)),
      onClose(numberIn(memory, "on_close", Ask, Stop)), notifies(memory.value("notifications", true).toBool()),
      showsSidebar(memory.value("sidebar", true).toBool()), showsPanel(memory.value("side_panel", true).toBool()) {
    setFontSize(numberIn(memory, "font_size", usualFontSize, 100));
    connect(this, &Preferences::changed, this, [this, &memory, atFirst = scrollback] {
        memory.setValue("scheme", scheme);
        memory.setValue("font_size", fontSize);
        if (scrollback != atFirst || memory.contains("scrollback")) memory.setValue("scrollback", scrollback);
        memory.setValue("on_close", onClose);
        memory.setValue("notifications", notifies);
        memory.setValue("sidebar", showsSidebar);
        memory.setValue("side_panel", showsPanel);
    });
}

void Preferences::setFontSize(int pixels) {
    fontSize = std::clamp(pixels, 8, 40);
    Q_EMIT changed();
}

} // namespace airlock
