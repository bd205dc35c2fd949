// One sandbox from start to end: claim, plan, boot, run the command, stop, and report the result.
//
// The client that started the sandbox is its owner. The sandbox stops when the owner disconnects, unless it has
// detached.
#pragma once

#include "app/service/claim.h"
#include "app/service/held_terminals.h"
#include "app/service/notifier.h"
#include "app/service/planning_thread.h"
#include "app/service/run_account.h"
#include "app/service/run_checkpoints.h"
#include "engine/state/state_keeper.h"

namespace airlock {

class Sandbox;
class Signals;

/// Never destroyed before the process exits, because the clients' capabilities refer to it.
class LifeCycle final : private EventSink, private kj::TaskSet::ErrorHandler {
public:
    LifeCycle(kj::AsyncIoContext& io, const Environment& environment, const Installation& installation,
              Signals& signals);
    ~LifeCycle() noexcept override {}

    /// Runs the event loop until the sandbox has ended and the clients know.
    void run(kj::AutoCloseFd ownerConnection);

    // schema/control.capnp describes these calls.
    void start(StartRequest wanted);
    ServiceStatus status() const;
    HeldProcess& launch(ProcessRequest launched);
    HeldProcess& heldProcess(uint32_t terminal);
    uint32_t openTerminal(ProcessRequest launched);
    kj::Promise<void> closeTerminal(uint32_t terminal);
    void detach();
    void interrupt(int signal, const std::string& error);

    Followers followers;

private:
    using Phase = ServiceStatus::Phase;

    void live();
    SandboxPlan plan(Config config, const SandboxLayout& layout);
    void runSandbox(SandboxPlan plan);
    kj::Promise<void> superviseCommand();
    kj::Own<RemoteProcess> spawn(const ProcessRequest& launched);
    /// The command, unless its tab was closed and another stood in for it.
    HeldProcess& finalProcess();
    void noteChange();
    HeldProcess::Handlers handlersFor(std::function<void(std::string)> onFailure);
    void restoreState();
    void takeLastCheckpoint();
    SandboxLayout layout() const { return SandboxLayout::of(request->project, request->task, sources.home); }
    void conclude();
    std::string describeEnd(const RunResult& result) const;

    void requestStop(int signal);
    kj::Promise<void> watchSignals(Signals& signals);
    kj::Promise<void> watchDeadline();
    kj::Promise<void> watchState();
    kj::Promise<void> until(std::function<bool()> condition);
    kj::Promise<void> whenStopRequested();
    bool isUnattended() const;
    bool isRunOver() const;
    void publish(const Event& event) override;
    void taskFailed(kj::Exception&& exception) override;

    kj::AsyncIoContext& io;
    kj::Timer& timer;
    const Environment& environment;
    const Installation& installation;
    const std::unique_ptr<Backend> backend;
    const int ownerProcess;
    EventHub hub;
    ControlServer server;

    std::optional<StartRequest> request;
    ConfigSources sources;
    std::optional<RunAccount> account;
    std::optional<Claim> claim;
    std::string name;
    std::optional<Notifier> notifier;
    std::optional<PlanningThread> planning;
    std::optional<StateKeeper> keeper;
    std::optional<RunCheckpoints> checkpoints;
    /// Null unless the sandbox is up.
    Sandbox* sandbox = nullptr;
    std::optional<HeldProcess> command;
    bool isCommandClosed = false;
    HeldTerminals terminals;

    Phase phase = Phase::Planning;
    bool isOwned = true;
    /// The signal of the first stop request, or 0.
    int stopSignal = 0;
    /// Unless None, the command gets no grace period. It is killed, or left to the guest's shutdown.
    enum class Haste { None, Kill, Leave } haste = Haste::None;
    /// How often a stop that was under way has been interrupted.
    unsigned hurries = 0;
    unsigned signalsTaken = 0;
    Wakeup changed;
    kj::TaskSet chores{*this};
};

} // namespace airlock
