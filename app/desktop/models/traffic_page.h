// The Network page: one of the three lists as a table, with its filter, its selection and its details.
#pragma once

#include "app/dashboard/wording.h"
#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"

namespace airlock {

QList<Row> rowsOf(const Details& details);

class TrafficPage : public QAbstractListModel {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(List list READ list WRITE setList NOTIFY listChanged)
    Q_PROPERTY(QStringList headings READ headings NOTIFY listChanged)
    Q_PROPERTY(QString filter MEMBER filter WRITE setFilter NOTIFY changed)
    Q_PROPERTY(bool paused MEMBER paused WRITE setPaused NOTIFY changed)
    Q_PROPERTY(int count READ count NOTIFY changed)
    Q_PROPERTY(bool capturing MEMBER isCapturing WRITE setCapturing NOTIFY changed)
    Q_PROPERTY(int selected READ selected NOTIFY changed)
    Q_PROPERTY(bool detailed MEMBER detailed NOTIFY changed)
    Q_PROPERTY(bool answerable READ isAnswerable NOTIFY changed)
    Q_PROPERTY(airlock::Rows* details MEMBER details CONSTANT)
    Q_PROPERTY(airlock::Rows* recent MEMBER recent CONSTANT)

public:
    enum List { Requests, Connections, Hosts };
    Q_ENUM(List)

    TrafficPage(ProjectContext& context, QObject* parent) : QAbstractListModel(parent), context(context) {}

    void refresh();
    /// Call this for a new run, whose IDs start again.
    void clear();
    /// Performs a key's action. False if this page does not handle it.
    bool perform(KeyAction action, QPointF menuAt);

    List list() const { return current; }
    void setList(List next);
    void setFilter(const QString& text);
    void setPaused(bool next);
    void setCapturing(bool next);
    QStringList headings() const;
    int count() const { return static_cast<int>(lines.size()); }
    int selected() const;
    bool isAnswerable() const;

    Q_INVOKABLE void select(int row, bool withDetails);
    Q_INVOKABLE void closeDetails();
    Q_INVOKABLE void showMenu(bool allow, QPointF at);
    Q_INVOKABLE void showContextMenu(QPointF at);
    Q_INVOKABLE void exportHar();

    int rowCount(const QModelIndex& = {}) const override { return count(); }
    QVariant data(const QModelIndex& index, int role) const override;
    QHash<int, QByteArray> roleNames() const override;

Q_SIGNALS:
    void changed();
    void listChanged();

private:
    struct Line {
        uint64_t id = 0;
        std::variant<std::shared_ptr<const RequestEvent>, std::shared_ptr<const ConnectionEvent>,
                     std::shared_ptr<const HostSummary>>
            event;
    };

    std::vector<Line> matchingLines() const;
    void adopt(std::vector<Line> next);
    void resetView();
    const Traffic& chosenTraffic() const;

    ProjectContext& context;
    List current = Requests;
    QString filter;
    bool paused = false;
    bool detailed = false;
    bool isCapturing = false;
    std::vector<Line> lines;
    /// The selected row. It is kept for its details, even after it has left the list.
    std::optional<Line> chosen;
    Rows* details = new Rows(this);
    Rows* recent = new Rows(this);
};

} // namespace airlock
