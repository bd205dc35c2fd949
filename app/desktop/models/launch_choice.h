// What a project runs when it starts: an agent, a command or the image's own shell.
#pragma once

#include "app/desktop/models/rows.h"
#include "engine/control/sandbox_info.h"
#include "engine/setup/agent_choices.h"

namespace airlock {

class LaunchChoice : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// The last is for no agent, and has an empty key.
    Q_PROPERTY(airlock::Rows* agents MEMBER rows CONSTANT)
    Q_PROPERTY(QString agent READ agentName WRITE setAgent NOTIFY changed)
    Q_PROPERTY(QString title READ title NOTIFY changed)
    Q_PROPERTY(QString command MEMBER command NOTIFY changed)
    Q_PROPERTY(bool asks MEMBER asks NOTIFY changed)

public:
    explicit LaunchChoice(QObject* parent) : QObject(parent) {}

    void offer(std::vector<AgentChoice> available);
    void setAgent(const QString& name);

    const std::vector<AgentChoice>& choices() const { return offered; }
    QString agentName() const { return chosen; }
    AgentChoice agent() const;
    /// "Claude Code", or "No agent".
    QString title() const;
    std::vector<std::string> commandLine(const SandboxInfo& info) const;

    /// The command to run if there is no agent. Empty for the image's default.
    QString command;
    /// The agent keeps its own permission prompts.
    bool asks = false;

Q_SIGNALS:
    void changed();

private:
    std::vector<AgentChoice> offered;
    QString chosen;
    Rows* rows = new Rows(this);
};

} // namespace airlock
