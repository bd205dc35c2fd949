// A running sandbox: the VM, its proxy and its control socket. It lives on the engine's thread.
//
// Destroying it cuts the power. Call stop() first to keep what the guest has not yet written.
#pragma once

#include "engine/config/substitution.h"
#include "engine/sandbox/remote_process.h"
#include "engine/sandbox/services.h"

namespace airlock {

struct SandboxPlan;

class Sandbox {
public:
    /// Starts the VM, and does not wait for it.
    Sandbox(SandboxPlan plan, kj::AsyncIoContext& io, Services services);
    ~Sandbox() noexcept(false);

    /// Resolves once processes can be started.
    kj::Promise<void> boot();

    kj::Own<RemoteProcess> spawn(ProcessRequest request);

    /// Takes the mode, rules, middleware and secrets of a freshly loaded config, and resets the
    /// connections that they deny. After a ConfigError nothing has changed. `lookup` must not block.
    void replaceNetwork(Config config, const VariableLookup& lookup);

    /// Never resolves. It fails when the VM dies or stops answering, with the cause and the end of
    /// the guest's console.
    kj::Promise<void> whenBroken();

    /// Ends every process and writes the disk out.
    kj::Promise<void> stop();

    /// After stop(): passes on what the processes sent just before they ended. Cancelling it harms
    /// nothing else.
    kj::Promise<void> finishUploads();

private:
    class Running;
    kj::Own<Running> running;
};

} // namespace airlock
