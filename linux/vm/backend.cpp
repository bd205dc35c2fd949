// Machines on Linux: QEMU or Cloud Hypervisor, and a virtiofsd for each share.

#include "engine/base/error.h"
#include "linux/leash/leash.h"
#include "linux/vm/cloud_hypervisor.h"
#include "linux/vm/jail.h"
#include "linux/vm/kvm.h"
#include "linux/vm/qemu.h"

#include <fstream>

namespace airlock {
namespace {

using Status = Finding::Status;

class LinuxBackend final : public Backend {
public:
    explicit LinuxBackend(Installation installation) : installation(std::move(installation)) {}

    Finding checkAcceleration() override { return kvm.run(); }

    bool canEmulate() override { return true; }

    std::string hostBootId() override {
        std::string id;
        std::ifstream("/proc/sys/kernel/random/boot_id") >> id;
        return id;
    }

    Finding checkConfinement() override {
        if (jail().works()) return {"user-namespaces", Status::Ok, "the helpers run in a jail"};
        return {
            "user-namespaces", Status::Warning, "the helpers cannot be jailed (" + jail().failure() + ")",
            "Install bubblewrap and allow user namespaces: on Ubuntu, install the .deb, which brings an AppArmor "
            "profile; "
            "elsewhere set the sysctls user.max_user_namespaces above 0 and kernel.unprivileged_userns_clone to 1."};
    }

    Finding checkGuard() override {
        if (jail().filtersCalls()) return {"file-guard", Status::Ok, "the host enforces masks and protected files"};
        return {
            "file-guard", Status::Warning,
            "the file servers' system calls cannot be checked, so only the masked and protected files that exist at "
            "the start "
            "are covered, and git's config is read-only. Your edits raise no file events in the sandbox, and its file "
            "locks "
            "do not reach the host, so do not open one database on both sides",
            "This needs Linux 5.9 with seccomp, and the sysctl kernel.yama.ptrace_scope below 2."};
    }

    Finding checkShareBoundary() override {
        if (jail().hasLandlock())
            return {"file-boundary", Status::Ok, "Landlock confines each file server to its share"};
        const bool isFiltered = jail().filtersCalls();
        const std::string remaining =
            jail().works() ? isFiltered ? "the jail and the guard still keep the guest inside its shares"
                                        : "only the jail keeps the guest inside its shares"
            : isFiltered
                ? "only the guard keeps the guest inside its shares"
                : "with no jail and no guard either, a guest that controls its kernel can change all your files";
        return {"file-boundary", Status::Warning, "Landlock is not available; " + remaining,
                "This needs Linux 5.19, with landlock in the kernel's lsm= list."};
    }

    std::vector<Finding> checkHelpers() override {
        std::vector findings{checkHelper("qemu", qemuProgram(hostArchitecture), "--version", "version"),
                             checkHelper("virtiofsd", "virtiofsd", "--help", "--translate-uid"),
                             checkHelper("mke2fs", "mke2fs", "-V", "mke2fs"), //
                             checkHelper("mkfs.erofs", "mkfs.erofs", "--help", "--aufs")};
        if (!installation.findHelper(leashProgram))
            findings.push_back(
                {"leash", Status::Failure, std::string(leashProgram) + " is missing", "Reinstall airlock."});
        return findings;
    }

    std::vector<std::string> confine(const std::vector<std::string>& arguments, const FileAccess& access) override {
        installation.helper(leashProgram);
        // In a user namespace, these capabilities apply only to the user's own files, which the guest may have made
        // unreadable.
        std::vector<std::string> options{"--cap-add", "CAP_DAC_OVERRIDE", "--cap-add", "CAP_FOWNER"};
        std::map<std::filesystem::path, const char*> binds; // a directory comes before its contents
        for (const auto& path : access.readable) binds[path] = "--ro-bind-try";
        for (const auto& path : access.writable) binds[path] = "--bind-try";
        for (const auto& [path, option] : binds) {
            if (!path.empty()) options.insert(options.end(), {option, path, path});
        }
        return jail().commandFor(arguments, options);
    }

    void check(const MachineSpec& spec) override {
        installation.helper(leashProgram);
        if (spec.shares.size() > maxShares) {
            throw Error("there are too many mounted directories: the limit is " + std::to_string(maxShares - 2) +
                        ". Mount a parent directory that contains several of them.");
        }
        const bool isForeign = architectureOf(spec.kernel) != hostArchitecture;
        if (isForeign && spec.accelerated) {
            throw Error(spec.kernel.string() +
                        " is for another CPU architecture. Check vm.kernel, or set vm.accel to \"emulated\".");
        }
        if (!spec.useCloudHypervisor) return;
        if (!installation.findHelper(cloudHypervisorProgram)) {
            throw Error(
                "vm.backend is \"cloud-hypervisor\", but that program is not on PATH. Install it, or remove the key.");
        }
        if (!spec.accelerated)
            throw Error(
                "KVM not available, and Cloud Hypervisor cannot emulate. See `airlock doctor`, or remove vm.backend.");
        checkCloudHypervisor(installation);
    }

    kj::Own<Machine> start(const MachineSpec& spec, kj::AsyncIoContext& io) override {
        return (spec.useCloudHypervisor ? startCloudHypervisor : startQemu)(spec, {installation, jail(), io});
    }

private:
    const Jail& jail() {
        if (!probed) probed.emplace(installation);
        return *probed;
    }

    /// The program must run, and print `expected`, which old versions do not.
    Finding checkHelper(const char* name, const char* program, const char* option, const char* expected) {
        try {
            const auto path = installation.helper(program).string();
            if (runCommand({.arguments = {path, option}}).output.contains(expected)) return {name, Status::Ok, path};
            return {name, Status::Failure, path + " does not run, or is too old",
                    "Install a version as new as Debian 13's."};
        } catch (const Error& error) {
            return {name, Status::Failure, std::string(program) + " is missing", error.what()};
        }
    }

    Installation installation;
    std::optional<Jail> probed;
    KvmProbe kvm;
};

} // namespace

std::unique_ptr<Backend> makeBackend(const Installation& installation) {
    return std::make_unique<LinuxBackend>(installation);
}

std::vector<std::string> confinedToFile(const std::vector<std::string>& arguments, const std::filesystem::path& file,
                                        const Installation& installation) {
    return Jail(installation).commandFor(arguments, {"--bind", file, file});
}

} // namespace airlock
