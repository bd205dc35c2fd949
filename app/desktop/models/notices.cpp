#include "app/desktop/models/notices.h"

#include <QTimer>

#include <utility>

namespace airlock {
namespace {

constexpr qsizetype mostNotices = 3;
constexpr std::chrono::seconds readingTime{10};

} // namespace

void Notices::add(Level level, const std::string& text, const QString& label, std::function<void()> action) {
    const Row row{.key = QString::number(++lastKey),
                  .title = QStringList{"Note", "Done", "Warning", "Error"}.at(std::to_underlying(level)),
                  .body = asSentence(text).simplified().left(1000),
                  .note = label,
                  .tone = QStringList{"accent", "good", "warn", "bad"}.at(std::to_underlying(level)),
                  .on = level >= Level::Warning || !label.isEmpty()};
    if (row.body.isEmpty()) return;
    auto all = rows->all();
    all.removeIf([&](const Row& other) { return other.body == row.body || (!label.isEmpty() && other.note == label); });
    if (all.size() == mostNotices) {
        const auto passing = std::ranges::find(all, false, &Row::on);
        all.erase(passing == all.end() ? all.begin() : passing);
    }
    rows->set(all << row);
    actions[label] = std::move(action);
    if (!row.on) QTimer::singleShot(readingTime, this, [this, key = row.key] { dismiss(key); });
}

void Notices::dismiss(const QString& key) {
    auto all = rows->all();
    all.removeIf([&](const Row& row) { return row.key == key; });
    rows->set(all);
}

void Notices::withdraw(const QString& label) {
    const auto row = std::ranges::find(rows->all(), label, &Row::note);
    if (row != rows->all().end()) dismiss(QString(row->key));
}

void Notices::act(const QString& key) {
    const auto row = std::ranges::find(rows->all(), key, &Row::key);
    const auto action = row == rows->all().end() ? nullptr : actions.value(row->note);
    dismiss(key);
    if (action) action();
}

} // namespace airlock
