// The sandbox's command, or that of a further terminal. The service holds it, so that clients can come and go.
//
// The command waits for the clients that are reading, and never for one that has stalled. The exception is the owner:
// what goes to its pipes is never dropped, and neither is what goes to its terminal while that is the only one.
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
        /// It has ended, its activity has changed, or a client has come or gone.
        std::function<void()> onChange;
        /// It has rung the bell or sent a notification, and no terminal has passed that on.
        std::function<void()> onAlert;
        /// The guest could not start it.
        std::function<void(std::string)> onFailure;
    };

    enum class Role {
        Owner,
        Visitor,
        /// It may be out of the user's sight, and passes no notification on.
        Background,
    };

    HeldProcess(kj::Own<RemoteProcess> process, ProcessRequest request, kj::Timer& timer, Handlers handlers);

    /// `input` and `outputs` are the client's, and `terminal` is the size of its terminal if it has one.
    rpc::Process::Client attach(std::optional<TerminalSize> terminal, kj::Own<RemoteStream> input,
                                rpc::Outputs::Reader outputs, Role role);
    /// The owner's attachment is like any other from now on.
    void disown();
    bool isAttached() const { return !viewers.empty(); }
    /// By a client that the user is taken to be looking at.
    bool isInSight() const;
    bool isOwnerAttached() const { return owner != nullptr; }

    /// Never fails. `number` is Linux's.
    kj::Promise<void> signal(int number);
    /// With HUP and TERM.
    kj::Promise<void> hangUp();
    /// Ends it for the clients, with this code or as lost, unless it has ended.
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
    /// The terminal that was last used. It sets the size, and it alone gets the program's questions and bells.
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
