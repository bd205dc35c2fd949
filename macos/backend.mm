// What this Mac can and cannot do.
#include "engine/base/error.h"
#include "engine/host/installation.h"
#include "macos/virtualization.h"

#include <fstream>

namespace airlock {
namespace {

using Status = Finding::Status;

/// VZLinuxBootLoader accepts only an uncompressed Image, and fails silently on anything else.
bool isRawImage(const std::filesystem::path& kernel) {
    std::string header(0x3c, '\0');
    std::ifstream(kernel, std::ios::binary).read(header.data(), std::ssize(header));
    return header.ends_with("ARM\x64");
}

class MacBackend final : public Backend {
public:
    explicit MacBackend(Installation installation) : installation(std::move(installation)) {}

    Finding checkAcceleration() override {
        if (VZVirtualMachine.supported) return {"kvm", Status::Ok, "Virtualization.framework is usable"};
        return {"kvm", Status::Failure, "Virtualization.framework is not supported here",
                "Use a Mac with Apple silicon, outside a VM."};
    }

    bool canEmulate() override { return false; }

    /// Only a back end that falls back to emulation has a failure to remember.
    std::string hostBootId() override { return ""; }

    Finding checkConfinement() override {
        return {"user-namespaces", Status::Ok, "macOS runs the VM in a sandboxed process"};
    }

    Finding checkGuard() override {
        return {"file-guard", Status::Warning,
                "macOS can only share a whole directory, so only the guest enforces masks, protected files, and a "
                "read-only "
                "mount that is inside a writable one",
                "Leave vm.harden on."};
    }

    Finding checkShareBoundary() override {
        return {"file-boundary", Status::Ok, "macOS keeps the guest inside its shares"};
    }

    std::vector<Finding> checkHelpers() override {
        std::vector<Finding> findings;
        for (const char* name : {"mke2fs", "mkfs.erofs"}) {
            const auto path = installation.findHelper(name);
            findings.push_back(path ? Finding{name, Status::Ok, *path}
                                    : Finding{name, Status::Failure, "it is missing", "Reinstall airlock."});
        }
        return findings;
    }

    void check(const MachineSpec& spec) override {
        if (spec.useCloudHypervisor) throw Error("Cloud Hypervisor needs Linux. Remove vm.backend.");
        if (!spec.accelerated) throw Error("macOS cannot emulate a VM. Remove vm.accel, and see `airlock doctor`.");
        if (spec.nested && !VZGenericPlatformConfiguration.nestedVirtualizationSupported)
            throw Error("vm.kvm needs an M3 or later. Remove the key.");
        if (!isRawImage(spec.kernel))
            throw Error(spec.kernel.string() + " is not an uncompressed arm64 Image. Check vm.kernel.");
        for (const auto& share : spec.shares) {
            if (is_regular_file(share.source))
                throw Error("macOS cannot share a file as large as " + share.source.string() +
                            ". Mount its directory.");
        }
    }

    kj::Own<Machine> start(const MachineSpec& spec, kj::AsyncIoContext& io) override {
        return startVirtualMachine(spec, io);
    }

private:
    Installation installation;
};

} // namespace

std::unique_ptr<Backend> makeBackend(const Installation& installation) {
    return std::make_unique<MacBackend>(installation);
}

std::vector<std::string> confinedToFile(const std::vector<std::string>& arguments, const std::filesystem::path&,
                                        const Installation&) {
    return arguments;
}

} // namespace airlock
