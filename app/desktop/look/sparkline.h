// A small chart of the last minute.
#pragma once

#include <QQuickPaintedItem>

namespace airlock {

class Sparkline : public QQuickPaintedItem {
    Q_OBJECT
    QML_ELEMENT
    /// From 0 to 1, the oldest first.
    Q_PROPERTY(QList<qreal> values MEMBER values NOTIFY changed)
    Q_PROPERTY(QColor color MEMBER color NOTIFY changed)

public:
    Sparkline();
    void paint(QPainter* painter) override;

Q_SIGNALS:
    void changed();

private:
    QList<qreal> values;
    QColor color;
};

} // namespace airlock
