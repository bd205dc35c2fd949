// A running sandbox: the VM, its proxy, its daemons and its control socket. It lives on the engine's thread.
//
// Destroying it cuts the power. Call stop() first to keep what the guest has not yet written.
#pragma once

#include "engine/control/remote_process.h"
#include "engine/sandbox/plan/services.h"

namespace airlock {

struct SandboxPlan;

class Sandbox {
public:
    /// Starts the VM, and does not wait for it.
    Sandbox(SandboxPlan plan, kj::AsyncIoContext& io, Services services);
    ~Sandbox() noexcept(false);

    /// Resolves once processes can be started. The daemons have been, and the control socket is served.
    kj::Promise<void> boot();
    /// After boot(), which falls back to emulation if KVM cannot run the guest.
    bool isAccelerated() const;

    kj::Own<RemoteProcess> spawn(ProcessRequest request);

    /// Never resolves. After boot(), it fails when the VM dies or stops answering, with the cause and the end of
    /// the guest's console.
    kj::Promise<void> whenBroken();
    /// Resolves when a client of the control socket asks for the sandbox to stop.
    kj::Promise<void> whenStopRequested();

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
