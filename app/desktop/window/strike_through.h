// Draws the lines through struck text, which QTermWidget cannot. See marksStrike().
#pragma once

class QRect;
class QSize;
class QWidget;

namespace airlock {

/// Call it in a paint event, after `display` has painted its cells.
void drawStrikes(QWidget& display, const QRect& firstCell, const QSize& cells);

} // namespace airlock
