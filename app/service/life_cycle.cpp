#include "app/service/life_cycle.h"

#include "app/service/service_calls.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/settings.h"
#include "engine/control/control_client.h"
#include "engine/sandbox/run/sandbox.h"

#include <kj/debug.h>

#include "engine/state/task_directory.h"
#include <csignal>
#include <unistd.h>

namespace airlock {
namespace {

/// How long the command gets after SIGTERM, and how long planning gets after it is cancelled.
constexpr kj::Duration stopGrace = 5 * kj::SECONDS;
/// How long to wait for the guest to deliver a signal, and for clients to get their exit codes and last events.
constexpr kj::Duration settleTime = 1 * kj::SECONDS;
/// How long to wait for slow readers after a detached run. They lose nothing, because the output is also stored.
constexpr kj::Duration readerPatience = 10 * kj::MINUTES;
constexpr kj::Duration stateCheckInterval = 1 * kj::SECONDS;

/// Such as "Claude Code 2.1.0 on node:lts, deny-by-default (debian, nodejs)".
std::string describeAgentRun(const SandboxPlan& plan) {
    const auto& config = plan.config;
    const auto tool = std::ranges::find(plan.tools, config.agent->name, &Tool::name);
    return config.agent->title + (tool == plan.tools.end() ? "" : " " + tool->version) + " on " + plan.image.name +
           ", " + (plan.options.learn ? "learning" : std::string(nameOf(config.network.policy))) +
           (config.presets.empty() ? "" : " (" + join(config.presets) + ")");
}

} // namespace

LifeCycle::LifeCycle(kj::AsyncIoContext& io, const Environment& environment, const Installation& installation,
                     Signals& signals)
    : io(io), timer(io.provider->getTimer()), environment(environment), installation(installation),
      backend(makeBackend(installation)), ownerProcess(getppid()),
      server(io, hub, {[this] { return makeServiceCalls(*this); }, [this] { requestStop(SIGTERM); }}) {
    chores.add(watchSignals(signals));
}

void LifeCycle::run(kj::AutoCloseFd ownerConnection) {
    chores.add(server.serve(io.lowLevelProvider->wrapSocketFd(kj::mv(ownerConnection))).attach(kj::defer([this] {
        if (!isOwned) return;
        if (request && request->outlivesOwner && command && stopSignal == 0) return detach();
        if (haste == Haste::None) haste = Haste::Leave;
        requestStop(SIGHUP);
    })));
    until([this] { return request || stopSignal != 0; }).wait(io.waitScope);
    if (!request) return;
    try {
        live();
    } catch (...) {
        account->noteFailure(Failure::ofCurrentException());
    }
    phase = Phase::Stopping;
    server.close();
    restoreState();
    takeLastCheckpoint();
    hub.close();
    conclude();
}

void LifeCycle::live() {
    account->pinReportFile();
    auto config = loadConfig(sources);
    if (!request->task.empty()) checkTaskName(request->task);
    const auto layout = this->layout();
    const auto other = outwaitStop(layout, sources.home, io)
                           .exclusiveJoin(whenStopRequested().then([] { return std::optional<ServiceStatus>(); }))
                           .wait(io.waitScope);
    if (stopSignal != 0) throw Cancelled();
    if (other) refuseSecondStart(other->process);

    const bool notifies = config.managed.notifications && loadSettings(sources.home).notifies;
    name = claim.emplace(layout, sources, config, server, followers).name();
    if (notifies && !name.empty()) {
        notifier.emplace(Notifier::Subject{name, request->project, config.agent ? config.agent->title : "the command"},
                         environment, installation, io, [this] { return isUnattended(); });
    }
    runSandbox(plan(std::move(config), layout));
}

SandboxPlan LifeCycle::plan(Config config, const SandboxLayout& layout) {
    const StartOptions options{.sources = sources,
                               .directory = request->directory,
                               .typedIn = request->typedIn,
                               .offline = request->offline || environment.isOn("AIRLOCK_OFFLINE"),
                               .reset = request->reset,
                               .learn = request->learn,
                               .logLevel = request->logLevel};
    const auto work = [=, this, config = std::move(config)](EventSink& events, Prompter& prompter,
                                                            std::stop_token stop) {
        auto stoppable = options;
        stoppable.stop = std::move(stop);
        return planSandbox(config, layout, stoppable, {environment, installation, *backend, events, prompter});
    };
    auto overdue = whenStopRequested().then([this] {
        planning->cancel();
        return timer.afterDelay(stopGrace).then([] { return false; });
    });
    // A planning thread that ignores the cancellation keeps running, and keeps the lock, until this process exits.
    if (!planning.emplace(work, followers)
             .whenDone()
             .then([] { return true; })
             .exclusiveJoin(kj::mv(overdue))
             .wait(io.waitScope))
        throw Cancelled();
    KJ_DEFER(planning.reset());
    try {
        return planning->take();
    } catch (...) {
        claim->withdraw();
        throw;
    }
}

void LifeCycle::runSandbox(SandboxPlan plan) {
    auto& report = account->report;
    report.image = plan.image.name;
    if (request->agent) {
        report.command = plan.agent.commandLine(request->asks, request->command, request->isForEditor);
        followers.publish(NoticeEvent{.text = describeAgentRun(plan)});
    }
    if (report.command.empty()) report.command = plan.defaultCommand();
    const auto layout = plan.layout;
    kj::Promise<void> checkpointed = kj::READY_NOW;
    if (loadSettings(sources.home).checkpoints.coverRunsIn(layout.project)) {
        // Scripts that were written before there were checkpoints must go on working.
        const bool mayGoOnUnasked = !request->agent && request->task.empty();
        checkpointed = checkpoints
                           .emplace(plan, ReviewHost{environment, installation, *backend}, timer,
                                    static_cast<EventSink&>(*this), followers)
                           .whenTaken(mayGoOnUnasked);
    }
    // The boot and the checkpoint run in parallel, unless a custom kernel or initramfs could write to the shares first.
    if (plan.config.vm.kernel || plan.config.vm.initramfs) {
        std::exchange(checkpointed, kj::READY_NOW).exclusiveJoin(whenStopRequested()).wait(io.waitScope);
        if (stopSignal != 0) throw Cancelled();
    }

    RemotePrompter nobody([](const RemotePrompter::Fill&) { return RemotePrompter::Reply(); });
    Sandbox own(std::move(plan), io, {environment, installation, *backend, *this, nobody},
                [this] { return hub.isWatched(); });
    KJ_DEFER(server.close(); sandbox = nullptr);
    keeper.emplace(layout);
    chores.add(watchState());
    phase = Phase::Booting;
    server.expectSandbox();
    claim->listenInProject();
    const auto succeeds = [&](kj::Promise<void> step) {
        const auto note = [&](kj::Exception&& exception) {
            account->noteFailure(own.failureOf(exception));
            return false;
        };
        return step.then([] { return true; }, kj::cp(note)).wait(io.waitScope);
    };
    if (!succeeds(own.boot(kj::mv(checkpointed)).exclusiveJoin(whenStopRequested()))) return;
    if (stopSignal != 0) throw Cancelled(); // nothing has run, so nothing is lost

    if (!succeeds(own.setUp().exclusiveJoin(own.whenBroken()).exclusiveJoin(whenStopRequested())) || stopSignal != 0) {
        phase = Phase::Stopping;
        if (succeeds(own.stop()) && !account->hasFailed()) throw Cancelled();
        return;
    }

    sandbox = &own;
    phase = Phase::Running;
    server.open(own.controls(), layout.project);
    followers.ready(report.command);
    const bool isWhole = succeeds(superviseCommand().exclusiveJoin(own.whenBroken()));
    phase = Phase::Stopping;
    if (!isUnattended()) notifier.reset(); // someone has seen the end
    server.refuseCommands();
    followers.stopping(!isWhole);
    terminals.abandon();
    if (command) {
        command->abandon(std::nullopt);
        report.commandCode = finalProcess().exitCode();
    }

    // Whatever has gone wrong on this side, the guest's data is still written out.
    if (!succeeds(own.stop(report.commandCode != 0)) || account->hasFailed()) return;
    succeeds(server.whenCommandsAreOver().exclusiveJoin(timer.afterDelay(settleTime)));
    succeeds(own.finishUploads().exclusiveJoin(until([this, before = hurries] { return hurries > before; })));
}

bool LifeCycle::isUnattended() const {
    return !isOwned && !(command && command->isInSight());
}

bool LifeCycle::isRunOver() const {
    return command && command->hasEnded() && !(request->outlivesCommand && (isOwned || terminals.isAnyRunning()));
}

kj::Promise<void> LifeCycle::superviseCommand() {
    co_await until([this] { return stopSignal != 0 || isRunOver(); });
    if (!command || command->hasEnded()) co_return;
    if (haste == Haste::None) {
        chores.add(command->signal(SIGTERM));
        if (command->request.terminal) chores.add(command->signal(SIGHUP)); // shells ignore TERM
        co_await until([this] {
            return command->hasEnded() || haste != Haste::None;
        }).exclusiveJoin(timer.afterDelay(stopGrace));
    }
    if (command->hasEnded()) co_return;
    command->abandon(128 + stopSignal);
    if (haste != Haste::Leave) co_await command->signal(SIGKILL).exclusiveJoin(timer.afterDelay(settleTime));
}

void LifeCycle::restoreState() {
    try {
        const auto disk = keeper ? keeper->restore(environment.cacheDirectory()) : std::nullopt;
        if (disk) publish(NoticeEvent{.text = "The sandbox's disk is back, as " + disk->string() + "."});
    } catch (...) {
        publish(NoticeEvent{NoticeEvent::Level::Warning, "The sandbox's disk is lost: " + describeCurrentException()});
    }
}

void LifeCycle::takeLastCheckpoint() {
    if (!checkpoints) return;
    // If this checkpoint is interrupted, the next command that needs it takes it.
    const auto isHurried = [this, before = hurries + signalsTaken] { return hurries + signalsTaken > before; };
    account->report.changes = checkpoints->finish()
                                  .exclusiveJoin(until(isHurried).then([] { return std::optional<Changes>(); }))
                                  .wait(io.waitScope);
}

void LifeCycle::conclude() {
    const auto lastRun = claim ? claim->lastRunFile() : "";
    const auto store = [&](const RunResult& result) {
        try {
            if (!isOwned && !lastRun.empty())
                StoredRun{result, finalProcess().replay(), followers.missed()}.write(lastRun);
        } catch (const Error& error) {
            writeLog(LogLevel::Warn, error.what());
        }
    };
    const auto await = [this](kj::Promise<void> promise) {
        promise.exclusiveJoin(until([this, before = signalsTaken] { return signalsTaken > before; }))
            .wait(io.waitScope);
    };
    auto result = account->close(stopSignal);
    store(result);
    if (!planning) claim.reset();
    if (command && command->isOwnerAttached()) {
        // The owner may still fail to write the last output, time out or detach. Other followers do not wait for that.
        followers.finish(result, false);
        await(until([this] { return !command->isOwnerAttached(); }));
        result = account->close(stopSignal);
        if (!isRunning(sources.home, layout())) store(result);
    }
    followers.finish(result, true);
    if (notifier && (stopSignal == 0 || result.timeout)) notifier->noteEnd(describeEnd(result)).wait(io.waitScope);

    // No VM is left, so a client that is slow to read its output may take its time.
    auto read =
        until([this] { return !command || !command->isAttached(); }).then([this] { return followers.whenTold(); });
    await(isOwned ? kj::mv(read) : read.exclusiveJoin(timer.afterDelay(readerPatience)));
    server.whenIdle().exclusiveJoin(timer.afterDelay(settleTime)).wait(io.waitScope);
}

std::string LifeCycle::describeEnd(const RunResult& result) const {
    if (result.timeout) return "has run out of time";
    if (result.failure) return "has ended, as its sandbox failed";
    return result.code == 0 ? "has finished" : "has finished with code " + std::to_string(result.code);
}

void LifeCycle::start(StartRequest wanted) {
    if (request) throw Error("this service has its sandbox already");
    sources = {.project = wanted.project,
               .home = environment.home(),
               .policy = wanted.policy,
               .image = wanted.image,
               .agent = wanted.agent,
               .isForEditor = wanted.isForEditor};
    account.emplace(request.emplace(std::move(wanted)), sources);
    if (request->timeout) chores.add(watchDeadline());
    changed.notify();
}

ServiceStatus LifeCycle::status() const {
    auto held = terminals.list();
    if (command && command->request.terminal && !isCommandClosed)
        held.insert(held.begin(), {0, command->request.command});
    return {.phase = stopSignal != 0 || isRunOver() ? Phase::Stopping : phase,
            .name = name,
            .process = isOwned ? ownerProcess : getpid(),
            .isDetached = !isOwned,
            .command = command ? command->request.command : std::vector<std::string>(),
            .hasTerminal = command && command->request.terminal,
            .hasCommandEnded = command && command->hasEnded(),
            .waitingApprovals = hub.openApprovals(),
            .memoryUsed = hub.memoryUsed(),
            .commandCode = command ? command->exitCode() : std::nullopt,
            .outlivesCommand = request && request->outlivesCommand,
            .terminals = std::move(held)};
}

kj::Own<RemoteProcess> LifeCycle::spawn(const ProcessRequest& launched) {
    if (phase != Phase::Running) kj::throwFatalException(KJ_EXCEPTION(DISCONNECTED, "the sandbox is not running"));
    return sandbox->controls().spawn(launched);
}

HeldProcess& LifeCycle::finalProcess() {
    return isCommandClosed && terminals.newest() ? *terminals.newest() : heldProcess(0);
}

void LifeCycle::noteChange() {
    const auto activity =
        std::max(command && !isCommandClosed ? command->activity() : Activity::Unknown, terminals.activity());
    hub.noteActivity(activity);
    if (checkpoints) checkpoints->noteActivity(activity);
    changed.notify();
}

HeldProcess::Handlers LifeCycle::handlersFor(std::function<void(std::string)> onFailure) {
    const auto onAlert = [this] {
        if (notifier) notifier->noteAlert();
    };
    return {[this] { noteChange(); }, onAlert, std::move(onFailure)};
}

HeldProcess& LifeCycle::launch(ProcessRequest launched) {
    if (command) throw Error("this sandbox has its command already");
    auto process = spawn(launched);
    return command.emplace(kj::mv(process), std::move(launched), timer, handlersFor([this](std::string error) {
                               account->noteFailure({.message = std::move(error)});
                           }));
}

HeldProcess& LifeCycle::heldProcess(uint32_t terminal) {
    if (terminal != 0) return terminals.find(terminal);
    if (!command) throw Error("the sandbox has not started its command yet");
    return *command;
}

uint32_t LifeCycle::openTerminal(ProcessRequest launched) {
    const auto warn = [this](std::string error) {
        publish(NoticeEvent{NoticeEvent::Level::Warning, std::move(error)});
    };
    return terminals.open([&] { return kj::heap<HeldProcess>(spawn(launched), launched, timer, handlersFor(warn)); });
}

kj::Promise<void> LifeCycle::closeTerminal(uint32_t terminal) {
    if (terminal != 0) return terminals.close(terminal);
    isCommandClosed = true;
    noteChange();
    return heldProcess(0).hangUp();
}

void LifeCycle::detach() {
    if (!command) throw Error("the sandbox has not started its command yet");
    isOwned = false;
    command->disown();
    changed.notify();
}

void LifeCycle::interrupt(int signal, const std::string& error) {
    if (!request) return requestStop(signal);
    if (!error.empty()) account->noteFailure({.message = error});
    if (error.empty() && (stopSignal != 0 || phase == Phase::Stopping)) {
        ++hurries;
        if (sandbox) sandbox->hurry();
    }
    haste = error.empty() ? Haste::Kill : Haste::Leave;
    // Until the sandbox is up, the owner watches the deadline too, since it may be waiting for an answer.
    if (request->timeout && phase < Phase::Running &&
        std::chrono::steady_clock::now() >= request->began + *request->timeout)
        account->report.timedOut = true;
    requestStop(signal);
}

void LifeCycle::requestStop(int signal) {
    if (stopSignal == 0) stopSignal = signal > 0 ? signal : SIGTERM;
    followers.stopping(true);
    changed.notify();
}

kj::Promise<void> LifeCycle::watchSignals(Signals& signals) {
    for (;; requestStop(SIGTERM)) {
        co_await nextSignal(signals, io);
        ++signalsTaken;
    }
}

kj::Promise<void> LifeCycle::watchDeadline() {
    const auto left = request->began + *request->timeout - std::chrono::steady_clock::now();
    co_await timer.afterDelay(std::chrono::ceil<std::chrono::microseconds>(left).count() * kj::MICROSECONDS);
    if (phase == Phase::Stopping && !(command && command->isOwnerAttached())) co_return;
    account->report.timedOut = true;
    requestStop(SIGTERM);
}

kj::Promise<void> LifeCycle::watchState() {
    while (!keeper->isDiskDeleted()) co_await timer.afterDelay(stateCheckInterval);
    if (phase == Phase::Stopping) co_return;
    publish(NoticeEvent{NoticeEvent::Level::Warning,
                        "The project's .airlock directory was deleted while the sandbox runs, as `git clean -x` does. "
                        "The sandbox keeps its disk, and writes it back there when it stops. Until then, a crash would "
                        "lose it."});
}

kj::Promise<void> LifeCycle::until(std::function<bool()> condition) {
    while (!condition()) co_await changed.wait();
}

kj::Promise<void> LifeCycle::whenStopRequested() {
    return until([this] { return stopSignal != 0; });
}

void LifeCycle::publish(const Event& event) {
    account->publish(event);
    hub.publish(event);
    followers.publish(event);
    if (const auto* approval = std::get_if<ApprovalEvent>(&event); approval && notifier && !hub.isWatched())
        notifier->noteApproval(*approval); // a watching client would show it instead
    if (const auto* notice = std::get_if<NoticeEvent>(&event);
        notice && notifier && notice->topic == NoticeEvent::Topic::Question)
        notifier->noteQuestion();
}

void LifeCycle::taskFailed(kj::Exception&& exception) {
    writeLog(LogLevel::Warn, "a task of the service failed: " + describe(exception));
}

} // namespace airlock
