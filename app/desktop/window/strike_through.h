// Draws the lines through struck text, which QTermWidget cannot. See marksStrike().
#pragma once

class QRect;
class QSize;
class QWidget;

namespace airlock {

/// In a paint event, once `display` has painted its cells.
void drawStrikes(QWidget& display, const QRect& firstCell, const QSize& cells);

} // namespace airlock
