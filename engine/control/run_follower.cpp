#include "engine/control/run_follower.h"

#include "engine/control/event_wire.h"
#include "engine/control/prompt_wire.h"
#include "engine/control/run_wire.h"
#include "schema/bytes.h"
#include "schema/wakeup.h"

namespace airlock {

/// The RPC system may keep the server for longer than the follower lives.
struct RunFollower::State {
    /// Null once the follower is destroyed. The next two pointers are then invalid.
    RunFollower* follower;
    EventSink* events;
    Prompter* prompter;
    std::optional<std::vector<std::string>> command;
    bool isStopping = false;
    bool isForced = false;
    bool isOver = false;
    std::optional<RunResult> result;
    Wakeup changed;
};

class RunFollower::Server final : public rpc::Follower::Server {
public:
    explicit Server(std::shared_ptr<State> state) : state(std::move(state)) {}
    ~Server() {
        state->isOver = true;
        state->changed.notify();
    }

protected:
    kj::Promise<void> publish(PublishContext context) override {
        const auto event = readEvent(context.getParams().getEvent());
        if (event && state->follower) state->events->publish(*event);
        return kj::READY_NOW;
    }

    kj::Promise<void> ask(AskContext context) override {
        try {
            if (!state->follower) throw Cancelled();
            answerPrompt(context.getParams().getPrompt(), *state->prompter, context.getResults());
        } catch (const Cancelled&) {
            context.getResults().setCancelled();
            if (state->follower && state->follower->onCancel) state->follower->onCancel();
        }
        return kj::READY_NOW;
    }

    kj::Promise<void> ready(ReadyContext context) override {
        state->command = toStrings(context.getParams().getCommand());
        return noteChange();
    }

    kj::Promise<void> stopping(StoppingContext context) override {
        state->isForced = state->isForced || context.getParams().getIsForced();
        state->isStopping = true;
        return noteChange();
    }

    kj::Promise<void> finish(FinishContext context) override {
        state->result = readRunResult(context.getParams().getResult());
        state->isOver = true;
        return noteChange();
    }

private:
    kj::Promise<void> noteChange() {
        state->changed.notify();
        return kj::READY_NOW;
    }

    std::shared_ptr<State> state;
};

RunFollower::RunFollower(EventSink& events, Prompter& prompter) : state(new State{this, &events, &prompter}) {}

RunFollower::~RunFollower() {
    state->follower = nullptr;
}

capnp::Capability::Client RunFollower::makeCapability() {
    return kj::heap<Server>(state);
}

kj::Promise<std::optional<std::vector<std::string>>> RunFollower::whenReady() {
    while (!state->command && !state->isOver) co_await state->changed.wait();
    co_return state->isOver ? std::nullopt : state->command;
}

kj::Promise<void> RunFollower::whenStopping() {
    while (!state->isStopping) co_await state->changed.wait();
}

kj::Promise<void> RunFollower::whenForced() {
    while (!state->isForced) co_await state->changed.wait();
}

kj::Promise<std::optional<RunResult>> RunFollower::whenFinished() {
    while (!state->isOver) co_await state->changed.wait();
    co_return std::optional(state->result);
}

} // namespace airlock
