// A project's desktop integration: the sandbox's servers, its consent requests, and its recent activity.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"

#include <QTimer>

namespace airlock {

class BridgePage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// `title` is the guest's port, `body` its process and `note` the host's address. `on` means that it is forwarded.
    Q_PROPERTY(airlock::Rows* ports MEMBER ports CONSTANT)
    /// The newest first.
    Q_PROPERTY(airlock::Rows* activity MEMBER activity CONSTANT)
    Q_PROPERTY(bool asking READ isAsking NOTIFY changed)
    Q_PROPERTY(QString question READ question NOTIFY changed)
    Q_PROPERTY(QString detail READ detail NOTIFY changed)
    /// A click that was meant for something else must not answer a request that has only just appeared.
    Q_PROPERTY(bool armed READ isArmed NOTIFY changed)

public:
    BridgePage(ProjectContext& context, QObject* parent);

    void show(BridgeState next);

    bool isAsking() const { return !state.requests.empty(); }
    QString question() const { return isAsking() ? shown(state.requests.front().question) : ""; }
    QString detail() const { return isAsking() ? shown(state.requests.front().detail) : ""; }
    bool isArmed() const { return isAsking() && !arming.isActive(); }

    Q_INVOKABLE void answer(bool allow);
    /// Forwards the port if necessary, and opens it in the browser.
    Q_INVOKABLE void open(const QString& key);
    Q_INVOKABLE void close(const QString& key);

Q_SIGNALS:
    void changed();
    /// A different request is shown, or none.
    void requestChanged();

private:
    uint64_t currentRequest() const { return isAsking() ? state.requests.front().id : 0; }

    ProjectContext& context;
    BridgeState state;
    QTimer arming;
    Rows* ports = new Rows(this);
    Rows* activity = new Rows(this);
};

} // namespace airlock
