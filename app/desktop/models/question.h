// The dialog that is up, with any that wait behind it.
#pragma once

#include "app/desktop/bridge/dialog_prompter.h"
#include "app/desktop/models/rows.h"

#include <deque>

namespace airlock {

class Question : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(bool open READ isOpen NOTIFY changed)
    Q_PROPERTY(QString title READ title NOTIFY changed)
    Q_PROPERTY(QString text READ text NOTIFY changed)
    Q_PROPERTY(QString acceptLabel READ acceptLabel NOTIFY changed)
    Q_PROPERTY(QString alternativeLabel READ alternativeLabel NOTIFY changed)
    Q_PROPERTY(bool dangerous READ isDangerous NOTIFY changed)
    Q_PROPERTY(QStringList fields READ fields NOTIFY changed)
    Q_PROPERTY(int firstSecret READ firstSecret NOTIFY changed)

public:
    explicit Question(QObject* parent) : QObject(parent) {}

    void ask(UserPrompt prompt);
    /// `action` runs if the person agrees.
    void confirm(UserPrompt prompt, std::function<void()> action);
    void declineAll();

    bool isOpen() const { return !prompts.empty(); }
    QString title() const { return shown(current().title); }
    QString text() const { return shown(current().text); }
    QString acceptLabel() const { return shown(current().accept); }
    QString alternativeLabel() const { return shown(current().alternative); }
    bool isDangerous() const { return current().isDangerous; }
    QStringList fields() const;
    int firstSecret() const { return static_cast<int>(current().firstSecret); }

    Q_INVOKABLE bool accepts(const QString& first, const QString& second) const;
    Q_INVOKABLE void accept(const QString& first, const QString& second);
    Q_INVOKABLE void chooseAlternative();
    Q_INVOKABLE void decline() { close(std::nullopt); }

Q_SIGNALS:
    void changed();

private:
    const UserPrompt& current() const { return prompts.empty() ? none : prompts.front(); }
    void close(UserPrompt::Reply reply);

    const UserPrompt none;
    std::deque<UserPrompt> prompts;
};

} // namespace airlock
