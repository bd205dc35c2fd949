#include "app/desktop/models/resources.h"

#include "engine/base/text.h"

namespace airlock {
namespace {

/// The minimum scale of the network chart, in bytes per second, so that a trickle does not look like a flood.
constexpr uint64_t quietRate = 64 << 10;

QString percent(float share) {
    return QString::number(qRound(share * 100)) + "%";
}

QString size(uint64_t bytes) {
    return QString::fromStdString(formatSize(bytes));
}

} // namespace

void Resources::refresh(const std::deque<StatsEvent>& history) {
    const StatsEvent now = history.empty() ? StatsEvent() : history.back();
    const auto update = [&](Gauge& gauge, const QString& value, const QString& detail, auto shareOf) {
        QList<qreal> shares;
        // In whole steps, so that an idle guest's chart stays as it is and is not drawn again.
        for (const auto& stats : history) shares << qRound(shareOf(stats) * 40) / 40.0;
        const auto next =
            history.empty() ? std::tuple(QString("–"), QString(), shares) : std::tuple(value, detail, shares);
        if (std::tie(gauge.value, gauge.detail, gauge.history) == next) return;
        std::tie(gauge.value, gauge.detail, gauge.history) = next;
        Q_EMIT gauge.changed();
    };
    uint64_t peak = quietRate;
    for (const auto& stats : history) peak = std::max(peak, stats.sendRate + stats.receiveRate);

    update(*cpu, percent(cpuShare(now)),
           QString::asprintf("load %.2f  %.2f  %.2f", now.load[0], now.load[1], now.load[2]), cpuShare);
    update(*memory, size(now.memoryUsed >> 20 << 20), "of " + size(now.memoryTotal >> 20 << 20), memoryShare);
    update(*disk, size(now.diskUsed), "of " + size(now.diskTotal), diskShare);
    update(*network, size(now.sendRate + now.receiveRate) + "/s",
           "↓ " + size(now.receiveRate) + "   ↑ " + size(now.sendRate), [peak](const StatsEvent& stats) {
               return static_cast<double>(stats.sendRate + stats.receiveRate) / static_cast<double>(peak);
           });
    QList<Row> rows;
    for (const float share : now.cores)
        rows.append({.key = QString::number(rows.size()), .share = qRound(share * 100) / 100.0});
    cores->set(rows);
}

} // namespace airlock
