// The bar that asks about one held connection at a time.
//
// Its entry stays until it is answered or runs out. When another takes its place, the buttons are dead
// for a moment, so that no click meant for something else answers it.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"

#include <QElapsedTimer>
#include <QTimer>

namespace airlock {

class Prompt : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(bool open READ isOpen NOTIFY changed)
    Q_PROPERTY(bool armed READ isArmed NOTIFY changed)
    Q_PROPERTY(bool expanded MEMBER expanded NOTIFY changed)
    Q_PROPERTY(QString asker MEMBER asker NOTIFY changed)
    Q_PROPERTY(QString wish MEMBER wish NOTIFY changed)
    Q_PROPERTY(QString destination MEMBER destination NOTIFY changed)
    Q_PROPERTY(QString note MEMBER note NOTIFY changed)
    Q_PROPERTY(airlock::Rows* details MEMBER details CONSTANT)

public:
    Prompt(ProjectContext& context, QObject* parent);

    void refresh();
    bool isOpen() const { return entry.id != 0; }
    bool isArmed() const { return isOpen() && !arming.isActive(); }

    Q_INVOKABLE void answerOnce(bool allow);
    Q_INVOKABLE void showMenu(bool allow, QPointF at);
    /// The countdown stops while they are open.
    Q_INVOKABLE void toggleDetails();

Q_SIGNALS:
    void changed();

private:
    void pause(uint64_t id, bool paused);

    ProjectContext& context;
    ApprovalEvent entry;
    bool expanded = false;
    QString asker;
    QString wish;
    QString destination;
    QString note;
    Rows* details = new Rows(this);
    QTimer arming;
    QTimer countdown;
    QElapsedTimer sinceNotification;
};

} // namespace airlock
