// Keys and clicks that enter at the X server, as a keyboard's and a mouse's do. xdotool sends them.
#pragma once

#include <QPoint>

#include <string>
#include <string_view>
#include <vector>

namespace airlock::test {

/// Runs xdotool on this process's display, and returns what it printed.
std::string xdotool(std::vector<std::string> arguments);

/// Each returns once this process has got the events. A key is named as X does, such as "ctrl+shift+t" or "Escape".
void pressKeys(const std::vector<std::string>& keys);
void typeText(std::string_view text);
void clickAt(QPoint onScreen, Qt::MouseButton button = Qt::LeftButton, bool withControl = false);

} // namespace airlock::test
