#include "app/desktop/look/sparkline.h"

#include "app/dashboard/dashboard.h"

#include <QPainter>

namespace airlock {

Sparkline::Sparkline() {
    setAntialiasing(true);
    connect(this, &Sparkline::changed, this, [this] { update(); });
}

void Sparkline::paint(QPainter* painter) {
    auto fill = color;
    fill.setAlphaF(0.16F);
    painter->fillRect(QRectF(0, height() - 1, width(), 1), fill);
    if (values.size() < 2) return;
    const qreal step = width() / (Dashboard::historySeconds - 1);
    QPolygonF line;
    for (qsizetype at = 0; at < values.size(); ++at) {
        line << QPointF(width() - step * static_cast<qreal>(values.size() - 1 - at),
                        1 + (height() - 2) * (1 - values[at]));
    }
    painter->setPen(Qt::NoPen);
    painter->setBrush(fill);
    painter->drawPolygon(QPolygonF(line) << QPointF(width(), height()) << QPointF(line.front().x(), height()));
    painter->setPen(QPen(color, 1.5));
    painter->drawPolyline(line);
}

} // namespace airlock
