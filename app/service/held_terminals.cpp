#include "app/service/held_terminals.h"

#include "engine/base/error.h"

#include <algorithm>
#include <csignal>
#include <ranges>

namespace airlock {

uint32_t HeldTerminals::open(const std::function<kj::Own<HeldProcess>()>& start) {
    std::erase_if(closed, [](const auto& process) { return !process->isAttached(); });
    if (terminals.size() >= maxTerminals)
        throw Error("this sandbox has " + std::to_string(maxTerminals) +
                    " extra terminals, which is the limit. Close one first.");
    terminals.emplace(++lastId, start());
    return lastId;
}

HeldProcess& HeldTerminals::find(uint32_t id) {
    const auto found = terminals.find(id);
    if (found == terminals.end()) throw Error("that terminal has been closed");
    return *found->second;
}

kj::Promise<void> HeldTerminals::close(uint32_t id) {
    auto entry = terminals.extract(id);
    if (entry.empty()) return kj::READY_NOW;
    auto& process = *closed.emplace_back(kj::mv(entry.mapped()));
    process.abandon(128 + SIGHUP);
    return process.hangUp();
}

void HeldTerminals::abandon() {
    for (auto& process : terminals | std::views::values) process->abandon(std::nullopt);
}

std::vector<HeldTerminal> HeldTerminals::list() const {
    std::vector<HeldTerminal> all;
    for (const auto& [id, process] : terminals) all.push_back({id, process->request.command});
    return all;
}

bool HeldTerminals::isAnyRunning() const {
    return std::ranges::any_of(terminals, [](const auto& entry) { return !entry.second->hasEnded(); });
}

HeldProcess* HeldTerminals::newest() {
    return terminals.empty() ? nullptr : terminals.rbegin()->second.get();
}

Activity HeldTerminals::activity() const {
    auto most = Activity::Unknown;
    for (const auto& process : terminals | std::views::values) most = std::max(most, process->activity());
    return most;
}

} // namespace airlock
