#include "app/service/followers.h"

#include "engine/control/event_wire.h"
#include "engine/control/run_wire.h"
#include "schema/bytes.h"

#include <utility>

namespace airlock {
namespace {

constexpr size_t maxMissedNotices = 100;
/// The limits on events that one client has not acknowledged. Further events are dropped, progress events much sooner.
constexpr size_t maxUnansweredEvents = 1000;
constexpr size_t maxUnansweredProgress = 16;

} // namespace

kj::Own<void> Followers::add(rpc::Follower::Client client) {
    const auto follower = followers.emplace_back(std::make_shared<Follower>(client, !owner));
    if (!owner) owner = kj::mv(client);
    for (const auto& event : std::exchange(unseen, {})) send(follower, event);
    if (result) sendResult(*follower);
    return kj::heap(kj::defer([this, follower] { followers.remove(follower); }));
}

void Followers::publish(const Event& event) {
    const bool isNotice = std::holds_alternative<NoticeEvent>(event) || std::holds_alternative<RefusalEvent>(event);
    if (isNotice && followers.empty()) {
        if (unseen.size() == maxMissedNotices) unseen.erase(unseen.begin());
        unseen.push_back(event);
    }
    if (!isNotice && !std::holds_alternative<StepEvent>(event) && !std::holds_alternative<LayerEvent>(event) &&
        !std::holds_alternative<DaemonEvent>(event))
        return;
    for (const auto& follower : followers) send(follower, event);
}

void Followers::send(const std::shared_ptr<Follower>& follower, const Event& event) {
    const auto* layer = std::get_if<LayerEvent>(&event);
    if (follower->unanswered >= (layer && !layer->done ? maxUnansweredProgress : maxUnansweredEvents)) return;
    auto call = follower->client.publishRequest();
    writeEvent(event, call.initEvent());
    ++follower->unanswered;
    calls.add(call.send().then([follower](auto&&) { --follower->unanswered; }));
}

kj::Promise<RemotePrompter::Reply> Followers::ask(const RemotePrompter::Fill& fill) {
    auto call = owner.value().askRequest();
    fill(call.initPrompt());
    return call.send().then([](auto answer) { return RemotePrompter::Reply::of(answer); });
}

void Followers::ready(const std::vector<std::string>& command) {
    auto call = owner.value().readyRequest();
    fill(call.initCommand(command.size()), command);
    calls.add(call.send().ignoreResult());
}

void Followers::stopping(bool isForced) {
    if (std::exchange(wasForced, wasForced || isForced)) return;
    for (const auto& follower : followers) {
        auto call = follower->client.stoppingRequest();
        call.setIsForced(isForced);
        calls.add(call.send().ignoreResult());
    }
}

void Followers::finish(RunResult ended, bool includesOwner) {
    result = std::move(ended);
    for (const auto& follower : followers) {
        if (includesOwner || !follower->isOwner) sendResult(*follower);
    }
}

void Followers::sendResult(Follower& follower) {
    if (std::exchange(follower.hasResult, true)) return;
    auto call = follower.client.finishRequest();
    writeRunResult(*result, call.initResult());
    calls.add(call.send().ignoreResult());
}

} // namespace airlock
