#include "engine/admin/agent_hooks.h"

#include "engine/admin/limits.h"
#include "engine/proxy/local_service.h"
#include "engine/route/address.h"

#include <algorithm>

namespace airlock {

AgentHooks::Block& AgentHooks::touch(const std::string& host, uint16_t port) {
    const auto destination = joinHostPort(host, port);
    const auto known = std::ranges::find(blocks, destination, &Block::destination);
    if (known == blocks.end()) {
        blocks.push_back({destination});
    } else {
        blocks.splice(blocks.end(), blocks, known);
    }
    if (blocks.size() > adminLimits::rememberedDenials) blocks.pop_front();
    blocks.back().when = ++clock;
    return blocks.back();
}

void AgentHooks::publish(const Event& event) {
    if (const auto* approval = std::get_if<ApprovalEvent>(&event)) {
        if (approval->state == ApprovalEvent::State::Dropped) return;
        auto& block = touch(approval->host, approval->port);
        block.waiting = approval->state == ApprovalEvent::State::Waiting;
        block.open = approval->isOpen();
        if (approval->state == ApprovalEvent::State::Allowed) blocks.pop_back();
        return;
    }
    const Traffic* traffic = std::get_if<RequestEvent>(&event);
    // A connection that was denied long ago may end at any time.
    if (const auto* connection = std::get_if<ConnectionEvent>(&event)) {
        if (connection->phase == TrafficPhase::Began) traffic = connection;
    }
    if (traffic && !traffic->allowed && traffic->phase != TrafficPhase::Held && traffic->host != localServiceHost) {
        touch(traffic->host, traffic->port);
    }
}

void AgentHooks::begin(const std::string& id) {
    calls.remove_if([&](const Call& call) { return call.id == id; });
    calls.push_back({id, clock});
    if (calls.size() > adminLimits::toolCalls) calls.pop_front();
}

std::string AgentHooks::end(const std::string& id) {
    const auto call = std::ranges::find(calls, id, &Call::id);
    if (call == calls.end()) return "";
    const uint64_t began = call->began;
    calls.erase(call);

    std::string lines;
    size_t named = 0;
    for (auto block = blocks.rbegin(); block != blocks.rend() && block->when > began; ++block) {
        if (++named > adminLimits::denialsNamed) break;
        lines += "- " + block->destination + ": " +
                 (block->waiting ? "an approval is waiting for the user's answer"
                  : block->open  ? "no approval is waiting; the user can still allow it, with `airlock approvals`"
                                 : "denied, and no approval is waiting") +
                 ".\n";
    }
    if (lines.empty()) return "";
    return "While this tool ran, the network policy of the airlock sandbox blocked:\n" + lines +
           "That is likely why it failed, and trying again or finding another way out will not help. Tell the user "
           "which host you need and why, and go on once they have allowed it.";
}

} // namespace airlock
