// A list for QML. A row that stays keeps its delegate, and so its focus.
#pragma once

#include <QAbstractListModel>
#include <QtQmlIntegration>

namespace airlock {

/// Each page gives these its own meaning.
struct Row {
    QString key;
    QString title;
    QString body;
    QString note;
    /// One of the theme's tones, or a kind of field.
    QString tone;
    double share = 0;
    bool on = false;

    bool operator==(const Row&) const = default;
};

class Rows : public QAbstractListModel {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(int count READ count NOTIFY countChanged)

public:
    explicit Rows(QObject* parent) : QAbstractListModel(parent) {}

    void set(const QList<Row>& next);
    const QList<Row>& all() const { return rows; }
    /// Negative if there is none.
    int rowOf(const QString& key) const;
    int count() const { return static_cast<int>(rows.size()); }

    int rowCount(const QModelIndex& = {}) const override { return count(); }
    QVariant data(const QModelIndex& index, int role) const override;
    QHash<int, QByteArray> roleNames() const override;

Q_SIGNALS:
    void countChanged();

private:
    QList<Row> rows;
};

/// Makes untrusted text safe to display. Line breaks stay.
QString shown(std::string_view text);
/// Like shown(), and capitalises the first letter, since the engine's messages start in lower case.
QString asSentence(std::string_view text);

} // namespace airlock
