// The open dialog, and the dialogs that are queued behind it.
#pragma once

#include "app/desktop/bridge/user_prompt.h"
#include "app/desktop/models/rows.h"

#include <deque>

namespace airlock {

class PromptQueue : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(bool open READ isOpen NOTIFY changed)
    Q_PROPERTY(QString title READ title NOTIFY changed)
    Q_PROPERTY(QString text READ text NOTIFY changed)
    Q_PROPERTY(QString acceptLabel READ acceptLabel NOTIFY changed)
    Q_PROPERTY(QString alternativeLabel READ alternativeLabel NOTIFY changed)
    Q_PROPERTY(QString declineLabel READ declineLabel NOTIFY changed)
    Q_PROPERTY(bool dangerous READ isDangerous NOTIFY changed)
    Q_PROPERTY(bool complete READ isComplete NOTIFY edited)
    Q_PROPERTY(QString error MEMBER error NOTIFY edited)
    Q_PROPERTY(airlock::Rows* choices MEMBER choices CONSTANT)
    /// `on` means that the field is secret.
    Q_PROPERTY(airlock::Rows* fields MEMBER fields CONSTANT)

public:
    explicit PromptQueue(QObject* parent) : QObject(parent) {}

    void ask(UserPrompt prompt);
    /// `action` runs if the user agrees.
    void confirm(UserPrompt prompt, std::function<void()> action);
    /// With only an OK button.
    void inform(std::string title, std::string text);
    void declineAll();

    bool isOpen() const { return !prompts.empty(); }
    QString title() const { return shown(current().title); }
    QString text() const { return shown(current().text); }
    QString acceptLabel() const { return shown(current().accept); }
    QString alternativeLabel() const { return shown(current().alternative); }
    QString declineLabel() const { return shown(current().decline); }
    bool isDangerous() const { return current().isDangerous; }
    bool isComplete() const;

    Q_INVOKABLE void setField(int index, const QString& text);
    Q_INVOKABLE void choose(const QString& key);
    Q_INVOKABLE void accept();
    Q_INVOKABLE void chooseAlternative() { close(UserPrompt::Reply{.isAlternative = true}); }
    Q_INVOKABLE void decline() { close(std::nullopt); }

Q_SIGNALS:
    /// A different dialog is open, or none.
    void changed();
    void edited();

private:
    const UserPrompt& current() const { return prompts.empty() ? none : prompts.front(); }
    void present();
    void close(std::optional<UserPrompt::Reply> answer);

    const UserPrompt none;
    std::deque<UserPrompt> prompts;
    UserPrompt::Reply reply;
    QString error;
    Rows* choices = new Rows(this);
    Rows* fields = new Rows(this);
};

} // namespace airlock
