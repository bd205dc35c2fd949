// The guest's CPU, memory, network and disk, now and over the last minute.
#pragma once

#include "app/dashboard/dashboard.h"
#include "app/desktop/models/rows.h"

namespace airlock {

class Gauge : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(QString value MEMBER value NOTIFY changed)
    Q_PROPERTY(QString detail MEMBER detail NOTIFY changed)
    /// From 0 to 1, the oldest first.
    Q_PROPERTY(QList<qreal> history MEMBER history NOTIFY changed)

public:
    explicit Gauge(QObject* parent) : QObject(parent) {}

    QString value = "–";
    QString detail;
    QList<qreal> history;

Q_SIGNALS:
    void changed();
};

class Resources : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(airlock::Gauge* cpu MEMBER cpu CONSTANT)
    Q_PROPERTY(airlock::Gauge* memory MEMBER memory CONSTANT)
    Q_PROPERTY(airlock::Gauge* network MEMBER network CONSTANT)
    Q_PROPERTY(airlock::Gauge* disk MEMBER disk CONSTANT)
    Q_PROPERTY(airlock::Rows* cores MEMBER cores CONSTANT)

public:
    explicit Resources(QObject* parent) : QObject(parent) {}

    void refresh(const std::deque<StatsEvent>& history);

    Gauge* cpu = new Gauge(this);
    Gauge* memory = new Gauge(this);
    Gauge* network = new Gauge(this);
    Gauge* disk = new Gauge(this);
    Rows* cores = new Rows(this);
};

} // namespace airlock
