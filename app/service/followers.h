// The clients that follow a run. None of them can hold the service up or make it grow.
#pragma once

#include "engine/control/prompt_wire.h"
#include "engine/control/run_values.h"

#include <kj/async.h>

#include <list>
#include <memory>

namespace airlock {

/// It must outlive the clients' connections.
class Followers final : public EventSink, private kj::TaskSet::ErrorHandler {
public:
    ~Followers() noexcept override {}

    /// It follows for as long as the result lives. The first is the owner.
    kj::Own<void> add(rpc::Follower::Client client);

    /// Passes on all but traffic and statistics.
    void publish(const Event& event) override;
    /// The notices that came while nobody followed. The next to follow gets them.
    const std::vector<Event>& missed() const { return unseen; }

    /// These two go to the owner. If it has gone, the question counts as cancelled.
    kj::Promise<RemotePrompter::Reply> ask(const RemotePrompter::Fill& fill);
    void ready(const std::vector<std::string>& command);

    void stopping(bool isForced);
    /// Each is told once, also one that follows later.
    void finish(RunResult result, bool includesOwner);
    /// Resolves once each has taken all that it was sent, or has gone.
    kj::Promise<void> whenTold() { return calls.onEmpty(); }

private:
    struct Follower {
        rpc::Follower::Client client;
        bool isOwner = false;
        bool hasResult = false;
        size_t unanswered = 0;
    };

    void send(const std::shared_ptr<Follower>& follower, const Event& event);
    void sendResult(Follower& follower);
    void taskFailed(kj::Exception&&) override {} // that client has gone

    std::list<std::shared_ptr<Follower>> followers;
    std::optional<rpc::Follower::Client> owner;
    std::vector<Event> unseen;
    bool wasForced = false;
    std::optional<RunResult> result;
    kj::TaskSet calls{*this};
};

} // namespace airlock
