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

    /// Resolves once processes can be started. The daemons have been. The guest mounts no share until `mayShare`.
    kj::Promise<void> boot(kj::Promise<void> mayShare = kj::READY_NOW);

    /// After boot(): runs the setup steps that are due.
    kj::Promise<void> setUp();

    /// For use after boot().
    Controlled& controls();

    /// Never resolves. After boot(), it fails when the VM dies or stops answering, with the cause and the end of
    /// the guest's console.
    kj::Promise<void> whenBroken();
    /// What an exception from one of these promises stands for.
    Failure failureOf(const kj::Exception& exception) const;

    /// Stops the daemons, ends every process and writes the disk out. `afterFailure` first looks for a cause to tell,
    /// such as a lack of memory.
    kj::Promise<void> stop(bool afterFailure = false);
    /// stop() is to wait for no daemon any longer.
    void hurry();

    /// After stop(): passes on what the processes sent just before they ended. Cancelling it harms
    /// nothing else.
    kj::Promise<void> finishUploads();

private:
    class Running;
    kj::Own<Running> running;
};

} // namespace airlock
