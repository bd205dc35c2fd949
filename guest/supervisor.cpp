#include "guest/supervisor.h"

#include "guest/clock.h"
#include "guest/container.h"
#include "guest/daemon_logs.h"
#include "guest/disk.h"
#include "guest/generated_files.h"
#include "guest/head_start.h"
#include "guest/host_log.h"
#include "guest/inode_budget.h"
#include "guest/process.h"
#include "guest/reaper.h"
#include "guest/root.h"
#include "guest/shares.h"
#include "guest/stats.h"
#include "guest/synced_file.h"
#include "guest/tools.h"
#include "guest/trust/trust_stores.h"
#include "schema/bytes.h"

#include <kj/debug.h>

#include "guest/disk_freeze.h"
#include <chrono>
#include <csignal>

namespace airlock::guest {
namespace {

using std::chrono::nanoseconds;

/// How long the remaining processes get to exit at shutdown: once after SIGTERM, and again after SIGKILL.
constexpr kj::Duration exitGrace = 2 * kj::SECONDS;

template <typename Action>
void step(const char* name, Action action) {
    action();
    const auto uptime = std::chrono::steady_clock::now().time_since_epoch();
    KJ_LOG(INFO, kj::str("boot: ", name, " done at ", uptime / std::chrono::milliseconds(1), " ms"));
}

class FreezeHold final : public rpc::DiskFreeze::Server {
public:
    explicit FreezeHold(std::shared_ptr<DiskFreeze> freeze) : freeze(std::move(freeze)) {}

protected:
    kj::Promise<void> check(CheckContext context) override {
        context.getResults().setIsFrozen(!freeze->hasThawed());
        return kj::READY_NOW;
    }

private:
    std::shared_ptr<DiskFreeze> freeze;
};

class Supervisor final : public rpc::Supervisor::Server {
public:
    Supervisor(kj::AsyncIoContext& io, HostLog& log, HeadStart& disk)
        : io(io), log(log), mounting(disk), reaper(io.unixEventPort) {}

protected:
    kj::Promise<void> boot(BootContext context) override {
        const auto spec = context.getParams().getSpec();
        KJ_REQUIRE(spec.getVersion() == rpc::PROTOCOL_VERSION, "the initramfs is from another version of airlock");
        log.connect(context.getParams().getLog(), spec.getLogLevel());

        step("clock", [&] { clock.set(nanoseconds(spec.getUnixNanos())); }); // before any file gets a timestamp
        Tools tools(spec.getTools());
        step("layers", [&] { mountLayers(spec.getLayers()); });
        step("disk", [&] { growDisk(disk = mounting.take()); });
        step("overlay", [&] { assembleRoot(spec.getLayers().size(), spec.getImageId()); });
        step("tools", [&] { tools.finishMounting(); });
        const auto helper = takeHelper();
        // From here on, a symlink in the image can only resolve inside the container.
        step("root", [&] {
            enterRoot();
            tools.attach();
        });
        step("kernel file systems", [&] { mountKernelFilesystems(spec.getNestedKvm()); });
        step("system files", [&] { configureSystem(spec.getHostname()); });
        // Before the shares are mounted, so that these steps can never write to a host file.
        step("certificate", [&] { installCertificate(spec.getCaCertificate().cStr()); });
        step("leftovers", [] {
            removeSyncedCopies();
            clearDaemonLogs();
        });
        step("generated files", [&] { placeGeneratedFiles(spec.getFiles(), spec.getUser(), helper); });
        step("shares", [&] {
            shareMode.setDescriptors(spec.getMaxSharedInodes());
            for (const auto share : spec.getMounts()) mountShare(share, spec.getUser(), disk, shareMode);
        });
        if (!shareMode.isMissing()) return kj::READY_NOW;
        context.getResults().setLacksShareMode(true);
        budget = keepInodesWithin(spec.getMaxSharedInodes(), reaper, io.provider->getTimer())
                     .eagerlyEvaluate([](kj::Exception&& error) { KJ_LOG(ERROR, error.getDescription()); });
        return kj::READY_NOW;
    }

    kj::Promise<void> spawn(SpawnContext context) override {
        KJ_REQUIRE(!stopping, "the sandbox is stopping");
        auto spawned = spawnProcess(context.getParams().getSpec(), context.getParams().getOutputs(), io, reaper);
        context.getResults().setProcess(kj::mv(spawned.process));
        context.getResults().setInput(kj::mv(spawned.input));
        return kj::READY_NOW;
    }

    kj::Promise<void> setClock(SetClockContext context) override {
        clock.follow(nanoseconds(context.getParams().getUnixNanos()));
        return kj::READY_NOW;
    }

    kj::Promise<void> placeFile(PlaceFileContext context) override {
        context.getResults().setFile(makeSyncedFile(context.getParams().getSpec()));
        return kj::READY_NOW;
    }

    kj::Promise<void> applyChanges(ApplyChangesContext context) override {
        shareMode.apply(context.getParams());
        return kj::READY_NOW;
    }

    kj::Promise<void> stats(StatsContext context) override {
        sampler.sample(context.getResults(), disk);
        return kj::READY_NOW;
    }

    kj::Promise<void> daemonLog(DaemonLogContext context) override {
        context.getResults().setText(toData(readDaemonLogs(context.getParams().getName().cStr())));
        return kj::READY_NOW;
    }

    kj::Promise<void> tidy(TidyContext) override {
        const auto work = [this] {
            writeFile("/proc/sys/vm/drop_caches", "2");
            trimDisk(disk);
        };
        return reaper.inChild(work, disk).ignoreResult();
    }

    kj::Promise<void> freezeDisk(FreezeDiskContext context) override {
        KJ_REQUIRE(!stopping, "the sandbox is stopping");
        auto shared = freeze.lock();
        if (!shared || shared->hasThawed()) {
            if (shared) shared->thaw();
            freeze = shared = std::make_shared<DiskFreeze>(disk, io.provider->getTimer());
        }
        co_await shared->whenFrozen();
        context.getResults().setFreeze(kj::heap<FreezeHold>(shared));
    }

    kj::Promise<void> endProcesses(EndProcessesContext) override {
        stopping = true;
        if (const auto shared = freeze.lock()) shared->thaw();
        budget = nullptr;
        kill(-1, SIGTERM);
        kill(-1, SIGHUP); // interactive shells ignore SIGTERM
        kill(-1, SIGCONT);
        co_await whenAloneOrLate();
        kill(-1, SIGKILL);
        co_await whenAloneOrLate();
    }

    kj::Promise<void> shutdown(ShutdownContext) override {
        removeSyncedCopies();
        if (disk != nullptr) closeDisk(disk);
        return kj::READY_NOW;
    }

private:
    kj::Promise<void> whenAloneOrLate() {
        return reaper.whenAlone().exclusiveJoin(io.provider->getTimer().afterDelay(exitGrace));
    }

    kj::AsyncIoContext& io;
    HostLog& log;
    HeadStart& mounting;
    Reaper reaper;
    Clock clock;
    ShareMode shareMode;
    StatsSampler sampler;
    kj::AutoCloseFd disk;
    /// Several tasks may copy the disk at once.
    std::weak_ptr<DiskFreeze> freeze;
    kj::Promise<void> budget = nullptr;
    bool stopping = false;
};

} // namespace

rpc::Supervisor::Client makeSupervisor(kj::AsyncIoContext& io, HostLog& log, HeadStart& disk) {
    return kj::heap<Supervisor>(io, log, disk);
}

} // namespace airlock::guest
