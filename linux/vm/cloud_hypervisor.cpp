#include "linux/vm/cloud_hypervisor.h"

#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/host/installation.h"
#include "schema/supervisor.capnp.h"

#include <QRegularExpression>

#include <fcntl.h>
#include <sys/socket.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

constexpr const char* vsockName = "vsock";
constexpr kj::Duration retryDelay = 10 * kj::MILLISECONDS;
constexpr size_t maxAnswerBytes = 32;
/// Earlier versions guess a disk's format, so a guest could write a qcow2 header that names a host file.
constexpr CloudHypervisorVersion firstSafeVersion{50, 1};
/// Earlier versions reject nested=off on arm64. They give a guest there no nested virtualization either way.
constexpr CloudHypervisorVersion firstWithNestedOnArm{52, 0};

/// Directly under /tmp: its path must be short, and free of the commas that separate the VMM's options.
struct SocketDirectory {
    SocketDirectory() {
        std::string name = "/tmp/airlock-vm-XXXXXX";
        if (mkdtemp(name.data()) == nullptr) throwSystemError("cannot create a directory in /tmp");
        path = name;
        handle = os::openDirectoryAt(AT_FDCWD, name.c_str(), false);
    }
    ~SocketDirectory() noexcept(false) {
        std::error_code ignored;
        fs::remove_all(path, ignored);
    }

    fs::path path;
    kj::AutoCloseFd handle;
};

class CloudHypervisorMachine final : private SocketDirectory, public HelperMachine {
public:
    CloudHypervisorMachine(const MachineSpec& spec, MachineDependencies dependencies) : io(dependencies.io) {
        std::vector<kj::AutoCloseFd> listeners;
        for (const auto& share : spec.shares) {
            const int listener = listeners.emplace_back(os::makeSocket(AF_UNIX));
            if (os::bindIn(listener, handle, share.tag.c_str()) != 0 || listen(listener, 1) != 0) {
                throwSystemError("cannot make a socket for the file server");
            }
        }
        fs::create_symlink(spec.disk, path / "disk");
        launch(commandFor(spec, dependencies.installation), spec, listeners, dependencies);
        control = kj::newPromisedStream(connectTo(rpc::CONTROL_PORT));
        network = kj::newPromisedStream(connectTo(rpc::NETWORK_PORT));
    }

private:
    HelperCommand commandFor(const MachineSpec& spec, const Installation& installation) const {
        using std::to_string;
        const auto program = canonical(installation.helper(cloudHypervisorProgram)).string();
        const std::string console = hostArchitecture == Architecture::Arm ? "ttyAMA0" : "ttyS0";

        std::vector<std::string> words{program, "--kernel", spec.kernel, "--initramfs", spec.initramfs};
        const auto add = [&](const char* option, const std::string& value) {
            words.insert(words.end(), {option, value});
        };
        add("--cmdline", "console=" + console + " loglevel=3 panic=0 airlock_transport=vsock");
        add("--cpus", cloudHypervisorCpus(spec, checkCloudHypervisor(installation), hostArchitecture));
        add("--memory", "size=" + to_string(spec.memory >> 20) + "M,shared=on");
        add("--balloon", "size=0,free_page_reporting=on");
        add("--disk", "path=" + (path / "disk").string() + ",image_type=raw");
        add("--vsock", "cid=3,socket=" + (path / vsockName).string());
        add("--serial", "tty");
        add("--console", "off");
        words.emplace_back("--fs");
        for (const auto& share : spec.shares)
            words.push_back("tag=" + share.tag + ",socket=" + (path / share.tag).string());
        return {"Cloud Hypervisor", {.arguments = std::move(words)}, {"--bind", path, path}};
    }

    /// Until the guest listens, the VMM closes the connection without a response.
    kj::Promise<kj::Own<kj::AsyncIoStream>> connectTo(uint32_t port) {
        for (;; co_await io.provider->getTimer().afterDelay(retryDelay)) {
            auto socket = os::makeSocket(AF_UNIX);
            fcntl(socket, F_SETFL, O_NONBLOCK);
            if (os::connectIn(socket, handle, vsockName) != 0) continue;
            auto stream = io.lowLevelProvider->wrapSocketFd(kj::mv(socket));
            if (co_await handshake(*stream, port).catch_([](kj::Exception&&) { return false; }))
                co_return kj::mv(stream);
        }
    }

    static kj::Promise<bool> handshake(kj::AsyncIoStream& stream, uint32_t port) {
        const auto request = "CONNECT " + std::to_string(port) + "\n";
        co_await stream.write(request.data(), request.size());
        // Byte by byte, since the guest's data follows at once.
        std::string answer;
        for (char byte = 0; byte != '\n' && answer.size() < maxAnswerBytes; answer += byte)
            co_await stream.read(&byte, 1);
        co_return answer.starts_with("OK ") && answer.ends_with('\n');
    }

    kj::AsyncIoContext& io;
};

} // namespace

CloudHypervisorVersion checkCloudHypervisor(const Installation& installation) {
    static const QRegularExpression form(R"(^cloud-hypervisor v?(\d{1,4})\.(\d{1,4}))",
                                         QRegularExpression::MultilineOption);
    const auto program = installation.helper(cloudHypervisorProgram).string();
    const auto match = form.match(QString::fromStdString(runCommand({.arguments = {program, "--version"}}).output));
    const CloudHypervisorVersion version{match.captured(1).toUInt(), match.captured(2).toUInt()};
    if (version >= firstSafeVersion) return version;
    const auto text = [](CloudHypervisorVersion number) {
        return std::to_string(number.majorNumber) + "." + std::to_string(number.minorNumber);
    };
    throw Error(program + (match.hasMatch() ? " is version " + text(version) : " does not print its version") +
                ". Before " + text(firstSafeVersion) +
                ", Cloud Hypervisor lets a guest read files on the host. Upgrade it, or remove vm.backend.");
}

std::string cloudHypervisorCpus(const MachineSpec& spec, CloudHypervisorVersion version, Architecture architecture) {
    const auto count = "boot=" + std::to_string(spec.cpus);
    if (architecture == Architecture::Arm && version < firstWithNestedOnArm) return count;
    return count + (spec.nested ? ",nested=on" : ",nested=off");
}

kj::Own<Machine> startCloudHypervisor(const MachineSpec& spec, MachineDependencies dependencies) {
    return kj::heap<CloudHypervisorMachine>(spec, dependencies);
}

} // namespace airlock
