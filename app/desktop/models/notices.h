// A project's latest messages. Errors and warnings stay until they are dismissed, and the others time out.
#pragma once

#include "app/desktop/models/rows.h"

#include <QMap>

#include <functional>

namespace airlock {

class Notices : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// `title` is the level, `body` the text and `note` the label of an action.
    Q_PROPERTY(airlock::Rows* rows MEMBER rows CONSTANT)

public:
    enum class Level { Info, Success, Warning, Error };

    explicit Notices(QObject* parent) : QObject(parent) {}

    /// Replaces any notice with the same text or the same label.
    void add(Level level, const std::string& text, const QString& label = {}, std::function<void()> action = {});
    void clear() { rows->set({}); }
    /// Removes the notice whose action has this label.
    void withdraw(const QString& label);

    Q_INVOKABLE void dismiss(const QString& key);
    Q_INVOKABLE void act(const QString& key);

private:
    Rows* rows = new Rows(this);
    /// By label.
    QMap<QString, std::function<void()>> actions;
    int lastKey = 0;
};

} // namespace airlock
