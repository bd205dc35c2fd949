// The clients that follow a run. A slow client cannot block the service or grow its memory.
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

    /// The client follows the run for as long as the returned object lives. The first client is the owner.
    kj::Own<void> add(rpc::Follower::Client client);

    /// Passes on all but traffic and statistics.
    void publish(const Event& event) override;
    /// The notices published while there was no follower. The next follower gets them.
    const std::vector<Event>& missed() const { return unseen; }

    /// These two go to the owner. If it has gone, the question counts as cancelled.
    kj::Promise<RemotePrompter::Reply> ask(const RemotePrompter::Fill& fill);
    void ready(const std::vector<std::string>& command);

    void stopping(bool isForced);
    /// Sends the result once to each follower, including those that are added later.
    void finish(RunResult result, bool includesOwner);
    /// Resolves once every follower has acknowledged its messages or disconnected.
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
