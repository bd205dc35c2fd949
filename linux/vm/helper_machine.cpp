#include "linux/vm/helper_machine.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "linux/vm/file_server.h"

#include <algorithm>

namespace airlock {
namespace {

/// How long the VM of an airlock that was just killed may take to release the disk.
constexpr std::chrono::seconds maxDiskWait{10};
/// Above every descriptor that a VMM's command line names.
constexpr int diskLockDescriptor = 64;

} // namespace

void HelperMachine::launch(HelperCommand vmm, const MachineSpec& spec, const std::vector<kj::AutoCloseFd>& listeners,
                           MachineDependencies dependencies) {
    // The VMM inherits the lock, so it lasts for exactly as long as anything can write to the disk.
    const auto diskLock = FileLock::acquireWithin(spec.disk, maxDiskWait);
    if (!diskLock) throw Error("another VM still uses " + spec.disk.string() + ". Stop that VM, then start again.");
    vmm.command.descriptors[diskLockDescriptor] = diskLock->descriptor();
    vmm.jailOptions.insert(vmm.jailOptions.end(), {"--ro-bind", spec.kernel, spec.kernel, "--ro-bind", spec.initramfs,
                                                   spec.initramfs, "--bind", spec.disk, spec.disk});
    if (spec.accelerated) vmm.jailOptions.insert(vmm.jailOptions.end(), {"--dev-bind-try", "/dev/kvm", "/dev/kvm"});

    // The VMM first: it takes the longest to start, and its sockets are there already.
    helpers.push_back(kj::heap<Helper>(vmm, dependencies.jail, dependencies.io));
    reports = kj::heap<FileReports>(dependencies.io);
    changes = kj::heap<ShareChangeReader>(dependencies.io);
    for (size_t index = 0; index < spec.shares.size(); ++index) {
        const auto server = fileServerCommand(spec.shares[index], spec,
                                              {listeners.at(index), reports->writeEnd(), changes->writeEnd(), index},
                                              dependencies.jail, dependencies.installation);
        helpers.push_back(kj::heap<Helper>(server, dependencies.jail, dependencies.io));
    }
}

HelperMachine::~HelperMachine() noexcept(false) {
    for (auto& helper : helpers) helper->kill();
}

uint32_t HelperMachine::maxSharedInodes() {
    return guestDescriptors();
}

kj::Promise<std::string> HelperMachine::whenStopped() {
    auto first = helpers.front()->whenEnded();
    for (size_t index = 1; index < helpers.size(); ++index) {
        // A file server exits cleanly when the VMM is gone, and the VMM's exit status is more informative.
        first = first.exclusiveJoin(helpers[index]->whenEnded().then([](std::string how) {
            return how.ends_with(" exited") ? kj::NEVER_DONE : kj::Promise<std::string>(std::move(how));
        }));
    }
    return first;
}

bool HelperMachine::wasKilled() {
    return std::ranges::any_of(helpers, [](const auto& helper) { return helper->wasKilled(); });
}

std::string HelperMachine::lastOutput() {
    std::string output;
    for (auto& helper : helpers) output += helper->lastOutput();
    return output;
}

} // namespace airlock
