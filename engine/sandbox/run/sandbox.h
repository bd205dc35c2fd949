// A running sandbox: the VM, its proxy and its daemons. It lives on the thread of the service's event loop.
//
// Destroying it cuts the power. Call stop() first to keep what the guest has not yet written.
#pragma once

#include "engine/base/failure.h"
#include "engine/control/controlled.h"
#include "engine/sandbox/plan/services.h"

#include <functional>

namespace airlock {

struct SandboxPlan;

class Sandbox {
public:
    /// Starts the VM, and does not wait for it. Statistics come more often while `isWatched` says so.
    Sandbox(SandboxPlan plan, kj::AsyncIoContext& io, Services services, std::function<bool()> isWatched = {});
    ~Sandbox() noexcept(false);

    /// Resolves once processes can be started. The daemons are started by then. The guest mounts no share until
    /// `mayShare`.
    kj::Promise<void> boot(kj::Promise<void> mayShare = kj::READY_NOW);

    /// After boot(): runs the setup steps that are due.
    kj::Promise<void> setUp();

    /// For use after boot().
    Controlled& controls();

    /// Never resolves. After boot(), it fails when the VM dies or stops answering, with the cause and the end of
    /// the guest's console.
    kj::Promise<void> whenBroken();
    /// Converts an exception from one of these promises into a Failure.
    Failure failureOf(const kj::Exception& exception) const;

    /// Stops the daemons, ends every process and writes the disk out. `afterFailure` first looks for a cause to report,
    /// such as a lack of memory.
    kj::Promise<void> stop(bool afterFailure = false);
    /// Makes stop() kill the remaining daemons without waiting.
    void hurry();

    /// After stop(): passes on what the processes sent just before they ended. Cancelling it harms
    /// nothing else.
    kj::Promise<void> finishUploads();

private:
    class Running;
    kj::Own<Running> running;
};

} // namespace airlock
