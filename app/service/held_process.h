// The sandbox's command, or the process of an extra terminal. The service owns it, so that clients can come and go.
//
// Clients that are reading apply backpressure to the command, and stalled clients do not. The owner is the exception:
// output to its pipes is never dropped, nor is output to its terminal while it is the only client.
#pragma once

#include "app/service/activity_tracker.h"
#include "app/service/output_buffer.h"
#include "app/service/terminal_filter.h"
#include "engine/control/remote_process.h"
#include "schema/wakeup.h"

#include <array>
#include <functional>
#include <list>

namespace airlock {

/// It must outlive the clients' connections.
class HeldProcess final : private kj::TaskSet::ErrorHandler {
public:
    struct Handlers {
        /// The process has ended, its activity has changed, or a client has attached or detached.
        std::function<void()> onChange;
        /// The process has rung the bell or sent a notification, and no terminal has shown that.
        std::function<void()> onAlert;
        /// The guest could not start it.
        std::function<void(std::string)> onFailure;
    };

    enum class Role {
        Owner,
        Visitor,
        /// The client may not be visible to the user, and shows no notifications.
        Background,
    };

    HeldProcess(kj::Own<RemoteProcess> process, ProcessRequest request, kj::Timer& timer, Handlers handlers);

    /// `input` and `outputs` are the client's, and `terminal` is the size of its terminal if it has one.
    rpc::Process::Client attach(std::optional<TerminalSize> terminal, kj::Own<RemoteStream> input,
                                rpc::Outputs::Reader outputs, Role role);
    /// Makes the owner's attachment an ordinary one.
    void disown();
    bool isAttached() const { return !viewers.empty(); }
    /// Whether a client that is not in the background is attached.
    bool isInSight() const;
    bool isOwnerAttached() const { return owner != nullptr; }

    /// Never fails. `number` is a Linux signal number.
    kj::Promise<void> signal(int number);
    /// Sends SIGHUP and SIGTERM.
    kj::Promise<void> hangUp();
    /// Tells the clients that the process has ended, with this code or as lost. Does nothing if it has already ended.
    void abandon(std::optional<int> code);
    /// It has exited and all its output has come, or it has been abandoned.
    bool hasEnded() const { return isOver; }
    std::optional<int> exitCode() const { return code; }
    Activity activity() const { return isOver ? std::min(tracker.activity(), Activity::Done) : tracker.activity(); }

    std::vector<OutputChunk> replay() const { return kept.replay(); }

    const ProcessRequest request;

private:
    class Viewer;

    kj::Promise<void> run();
    kj::Promise<void> pump(OutputStream stream, kj::Own<RemoteStream> from);
    bool mustWait(OutputStream stream) const;
    void distribute(OutputStream stream, std::string_view bytes);
    void end(std::optional<int> exit);

    void activate(Viewer* viewer);
    bool hasActiveTerminalInSight() const;
    kj::Promise<void> sendSizes();
    void reportFocus();
    void redraw();
    void reply(std::string bytes);
    void taskFailed(kj::Exception&&) override {} // the process has gone, which run() or the sandbox reports

    kj::Own<RemoteProcess> process;
    kj::Timer& timer;
    const Handlers handlers;
    OutputBuffer kept;
    TerminalFilter filter;
    ActivityTracker tracker;
    TerminalModes modes;
    TerminalSize size;
    /// The latest to attach comes last.
    std::list<Viewer*> viewers;
    Viewer* owner = nullptr;
    /// The most recently used terminal. It sets the size, and only it gets the program's terminal queries and bells.
    Viewer* active = nullptr;
    bool hasFocus = true;
    bool isResizing = false;
    bool isReplying = false;
    bool isOver = false;
    std::optional<int> code;
    Wakeup changed;
    /// By stream.
    std::array<kj::Canceler, 3> pumps;
    kj::TaskSet calls{*this};
    kj::Promise<void> redrawing = nullptr;
    kj::Promise<void> task = nullptr;
};

} // namespace airlock
