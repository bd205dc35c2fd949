#include "app/desktop/models/rows.h"

#include "engine/base/text.h"

#include <QRegularExpression>
#include <QSet>

namespace airlock {

void Rows::set(const QList<Row>& next) {
    const int before = count();
    QSet<QString> staying;
    for (const auto& row : next) staying.insert(row.key);
    for (int at = count() - 1; at >= 0; --at) {
        if (staying.contains(rows[at].key)) continue;
        beginRemoveRows({}, at, at);
        rows.removeAt(at);
        endRemoveRows();
    }
    int same = 0;
    for (; same < std::min(rows.size(), next.size()) && rows[same].key == next[same].key; ++same) {
        if (std::exchange(rows[same], next[same]) != next[same]) Q_EMIT dataChanged(index(same), index(same));
    }
    if (same < rows.size()) {
        beginRemoveRows({}, same, count() - 1);
        rows.resize(same);
        endRemoveRows();
    }
    if (same < next.size()) {
        beginInsertRows({}, same, static_cast<int>(next.size()) - 1);
        rows = next;
        endInsertRows();
    }
    if (count() != before) Q_EMIT countChanged();
}

int Rows::rowOf(const QString& key) const {
    const auto found = std::ranges::find(rows, key, &Row::key);
    return found == rows.end() ? -1 : static_cast<int>(found - rows.begin());
}

QVariant Rows::data(const QModelIndex& index, int role) const {
    const Row row = rows.value(index.row());
    return QVariantList{row.key, row.title, row.body, row.note, row.tone, row.share, row.on}.value(role - Qt::UserRole);
}

QHash<int, QByteArray> Rows::roleNames() const {
    QHash<int, QByteArray> names;
    for (const char* name : {"key", "title", "body", "note", "tone", "share", "isOn"})
        names[Qt::UserRole + static_cast<int>(names.size())] = name;
    return names;
}

QString shown(std::string_view text) {
    return QString::fromStdString(printableLines(text));
}

QString asSentence(std::string_view text) {
    auto sentence = shown(text).trimmed();
    // A path or a key keeps its case.
    if (!sentence.isEmpty() && !sentence.section(' ', 0, 0).contains(QRegularExpression("[./]|^airlock")))
        sentence[0] = sentence[0].toUpper();
    return sentence;
}

} // namespace airlock
