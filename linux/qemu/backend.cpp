#include "linux/qemu/backend.h"

#include "engine/host/error.h"
#include "engine/host/files.h"
#include "linux/qemu/command_line.h"
#include "linux/qemu/file_server.h"
#include "linux/qemu/jail.h"

#include <fcntl.h>
#include <linux/kvm.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

namespace airlock {
namespace {

using Status = Finding::Status;

/// How long the VM of an airlock that was just killed may take to let go of the disk.
constexpr std::chrono::seconds maxDiskWait{10};
/// Above every descriptor that QEMU's command line names.
constexpr int diskLockDescriptor = 64;

class QemuMachine final : public Machine {
public:
    QemuMachine(const MachineSpec& spec, const Installation& installation, const Jail& jail, kj::AsyncIoContext& io) {
        // QEMU inherits the lock, so it lasts for exactly as long as anything can write to the disk.
        const auto diskLock = FileLock::acquireWithin(spec.disk, maxDiskWait);
        if (!diskLock) throw Error("another VM still uses " + spec.disk.string() + ". End it, then start again.");

        std::vector<kj::AutoCloseFd> inherited;
        const auto connect = [&](kj::Own<kj::AsyncIoStream>& stream) {
            int ends[2];
            if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) throwSystemError("cannot make a socket");
            stream = io.lowLevelProvider->wrapSocketFd(kj::AutoCloseFd(ends[0]));
            return inherited.emplace_back(ends[1]).get();
        };
        QemuSockets sockets{connect(control), connect(network)};
        std::vector<VhostSocket> vhost;
        for (size_t index = 0; index < spec.shares.size(); ++index) {
            sockets.fileServers.push_back(vhost.emplace_back(VhostSocket::make()).client);
        }

        // QEMU first: it takes the longest to start, and its sockets are connected already.
        auto qemu = qemuCommand(spec, sockets, installation);
        qemu.command.descriptors[diskLockDescriptor] = diskLock->descriptor();
        helpers.push_back(kj::heap<Helper>(qemu, jail, io));
        for (size_t index = 0; index < spec.shares.size(); ++index) {
            const auto server =
                fileServerCommand(spec.shares[index], spec, vhost[index].listener, jail.works(), installation);
            helpers.push_back(kj::heap<Helper>(server, jail, io));
        }
    }

    ~QemuMachine() noexcept(false) override {
        for (auto& helper : helpers) helper->kill();
    }

    kj::AsyncIoStream& controlStream() override { return *control; }
    kj::AsyncIoStream& networkStream() override { return *network; }
    uint32_t maxSharedInodes() override { return fileServerDescriptors(); }

    kj::Promise<std::string> whenStopped() override {
        auto first = helpers.front()->whenEnded();
        for (size_t index = 1; index < helpers.size(); ++index) {
            // A file server that exits cleanly has lost QEMU, and QEMU's end says more.
            first = first.exclusiveJoin(helpers[index]->whenEnded().then([](std::string how) {
                return how.ends_with(" exited") ? kj::NEVER_DONE : kj::Promise<std::string>(std::move(how));
            }));
        }
        return first;
    }

    std::string lastOutput() override {
        std::string output;
        for (auto& helper : helpers) output += helper->lastOutput();
        return output;
    }

private:
    kj::Own<kj::AsyncIoStream> control;
    kj::Own<kj::AsyncIoStream> network;
    std::vector<kj::Own<Helper>> helpers;
};

class QemuBackend final : public Backend {
public:
    explicit QemuBackend(Installation installation) : installation(std::move(installation)) {}

    Finding checkAcceleration() override {
        const kj::AutoCloseFd kvm(open("/dev/kvm", O_RDWR | O_CLOEXEC));
        if (kvm.get() >= 0 && ioctl(kvm, KVM_GET_API_VERSION, 0) == KVM_API_VERSION) {
            return {"kvm", Status::Ok, "/dev/kvm is usable"};
        }
        if (errno == EACCES) {
            return {"kvm", Status::Warning, "you may not use /dev/kvm",
                    "Join its group with `sudo usermod -aG kvm $USER`, then log in again."};
        }
        return {"kvm", Status::Warning, "there is no working /dev/kvm",
                "Turn on virtualization in the firmware; in a VM, nested virtualization; in a container, pass "
                "/dev/kvm in."};
    }

    Finding checkConfinement() override {
        if (jail().works()) return {"user-namespaces", Status::Ok, "the helpers run in a jail"};
        return {"user-namespaces", Status::Warning, "the helpers cannot be jailed (" + jail().failure() + ")",
                "Install bubblewrap and allow user namespaces: set the sysctls user.max_user_namespaces above 0, "
                "kernel.unprivileged_userns_clone to 1 and kernel.apparmor_restrict_unprivileged_userns to 0, where "
                "they exist."};
    }

    std::vector<Finding> checkHelpers() override {
        return {checkHelper("qemu", qemuProgram, "--version", "version"),
                checkHelper("virtiofsd", "virtiofsd", "--help", "--translate-uid"),
                checkHelper("mke2fs", "mke2fs", "-V", "mke2fs"), //
                checkHelper("mkfs.erofs", "mkfs.erofs", "--help", "--aufs")};
    }

    kj::Own<Machine> start(const MachineSpec& spec, kj::AsyncIoContext& io) override {
        if (spec.shares.size() > maxShares) {
            throw Error("there are too many mounts: the limit is " + std::to_string(maxShares - 2) +
                        ". Mount a folder that holds several of them.");
        }
        return kj::heap<QemuMachine>(spec, installation, jail(), io);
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
};

} // namespace

std::unique_ptr<Backend> makeQemuBackend(Installation installation) {
    return std::make_unique<QemuBackend>(std::move(installation));
}

} // namespace airlock
