#include "app/desktop/window/strike_through.h"

#include "app/desktop/terminal/pen.h"

#include <QPaintEngine>
#include <QPainter>
#include <QWidget>

namespace airlock {
namespace {

/// Checks the cell's top corners, which the glyph does not cover.
bool isStruck(const QImage& image, const QRect& cell) {
    if (!image.rect().contains(cell)) return false;
    const QRgb corner = image.pixel(cell.topLeft());
    return marksStrike({qRed(corner), qGreen(corner), qBlue(corner)}) && corner == image.pixel(cell.topRight());
}

/// The pixel that differs most from the background.
QRgb inkIn(const QImage& image, const QRect& area) {
    QRgb ink = image.pixel(area.topLeft());
    const auto distanceOf = [paper = qGray(ink)](QRgb pixel) { return std::abs(qGray(pixel) - paper); };
    for (int y = area.top(); y <= area.bottom(); ++y) {
        for (int x = area.left(); x <= area.right(); ++x)
            ink = std::ranges::max(ink, image.pixel(x, y), {}, distanceOf);
    }
    return ink;
}

} // namespace

void drawStrikes(QWidget& display, const QRect& firstCell, const QSize& cells) {
    QPainter painter(&display);
    const auto* device = painter.paintEngine()->paintDevice();
    if (device->devType() != QInternal::Image) return;
    const auto& image = *static_cast<const QImage*>(device);
    const auto toImage = painter.deviceTransform();
    for (int row = 0; row < cells.height(); ++row) {
        QRect run;
        for (int column = 0; column <= cells.width(); ++column) {
            const auto cell = firstCell.translated(column * firstCell.width(), row * firstCell.height());
            if (column < cells.width() && isStruck(image, toImage.mapRect(cell))) {
                run |= cell;
            } else if (!run.isNull()) {
                painter.fillRect(run.left(), run.center().y() + 1, run.width(), 1,
                                 QColor(inkIn(image, toImage.mapRect(run))));
                run = {};
            }
        }
    }
}

} // namespace airlock
