#include "app/desktop/models/launch_choice.h"

#include <QProcess>

namespace airlock {

void LaunchChoice::offer(std::vector<AgentChoice> available) {
    offered = std::move(available);
    setAgent(chosen);
}

void LaunchChoice::setAgent(const QString& name) {
    chosen = name;
    QList<Row> all;
    for (const auto& choice : offered) {
        const auto key = QString::fromStdString(choice.name);
        all.append({.key = key, .title = shown(choice.title), .on = key == chosen});
    }
    rows->set(all << Row{.title = "No agent", .on = chosen.isEmpty()});
    Q_EMIT changed();
}

AgentChoice LaunchChoice::agent() const {
    const auto name = chosen.toStdString();
    const auto found = std::ranges::find(offered, name, &AgentChoice::name);
    return found == offered.end() ? AgentChoice{name, name} : *found;
}

QString LaunchChoice::title() const {
    return chosen.isEmpty() ? "No agent" : shown(agent().title);
}

std::vector<std::string> LaunchChoice::commandLine(const SandboxInfo& info) const {
    if (!info.agent.name.empty()) return info.agent.commandLine(asks, {});
    std::vector<std::string> words;
    for (const auto& word : QProcess::splitCommand(command)) words.push_back(word.toStdString());
    return words.empty() ? info.command : words;
}

} // namespace airlock
