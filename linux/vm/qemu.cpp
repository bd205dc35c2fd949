#include "linux/vm/qemu.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/host/installation.h"
#include "linux/vm/file_server.h"
#include "linux/vm/qemu_monitor.h"

#include <chrono>
#include <fcntl.h>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

#ifdef __x86_64__
/// The rate of the host's time-stamp counter, which an emulated CPU passes through.
uint64_t measureTscKhz() {
    using Clock = std::chrono::steady_clock;
    // Of several tries, the one that was interrupted least.
    const auto sample = [] {
        std::pair<Clock::time_point, uint64_t> best;
        uint64_t shortest = UINT64_MAX;
        for (int attempt = 0; attempt < 8; ++attempt) {
            const uint64_t before = __builtin_ia32_rdtsc();
            const auto time = Clock::now();
            const uint64_t length = __builtin_ia32_rdtsc() - before;
            if (length < shortest) best = {time, before + length / 2};
            shortest = std::min(shortest, length);
        }
        return best;
    };
    const auto [start, startTicks] = sample();
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    const auto [end, endTicks] = sample();
    return static_cast<uint64_t>(static_cast<double>(endTicks - startTicks) /
                                 std::chrono::duration<double, std::milli>(end - start).count());
}
#endif

std::string kernelOptions(const MachineSpec& spec, Architecture architecture) {
    std::string options = architecture == Architecture::Arm ? "console=ttyAMA0" : "console=ttyS0 reboot=t";
    options += " loglevel=3 panic=-1 pci=off";
    // Memory that is touched costs time. No device here needs bounce buffers, and these tables would grow with the RAM.
    options += " swiotlb=noforce";
    if (spec.memory > 2ULL << 30) options += " dhash_entries=262144 ihash_entries=131072 thash_entries=16384";
    if (spec.accelerated) return options;
#ifdef __x86_64__
    if (architecture == Architecture::X86) {
        // Under emulation the kernel's own calibration of the counter often hangs.
        const uint64_t khz = measureTscKhz();
        options += " tsc_early_khz=" + std::to_string(khz) + " tsc=reliable no_timer_check";
        // Each further CPU would spend a tenth of a second measuring the same thing, in ticks of 4 ms.
        options += " lpj=" + std::to_string(khz * 4);
    }
#endif
    // virtiofsd writes to pages without the emulator's knowledge, so the emulator would keep running code that it
    // translated from their old content. Zeroing each page first invalidates that code.
    return options + " init_on_alloc=1";
}

std::vector<std::string> boardOptions(const MachineSpec& spec, Architecture architecture) {
    if (architecture == Architecture::Arm) {
        if (spec.accelerated) return {"-M", "virt,gic-version=host,memory-backend=ram", "-cpu", "host"};
        // Pointer authentication and the wide vectors of "max" are very slow to emulate.
        return {"-M", std::string("virt,gic-version=3,memory-backend=ram") + (spec.nested ? ",virtualization=on" : ""),
                "-cpu", "neoverse-n1"};
    }
    // If the CPU advertises fast string instructions, programs copy with `rep movsb`, which is emulated byte by byte.
    const std::string cpu = spec.accelerated ? "host" : "max,erms=off,fsrm=off,fsrs=off,fsrc=off,fzrm=off";
    // qboot does nothing but load the kernel.
    return {"-M",    "microvm,rtc=on,memory-backend=ram",
            "-cpu",  spec.nested ? cpu : cpu + ",vmx=off,svm=off",
            "-bios", "qboot.rom"};
}

std::string cpuCount(const MachineSpec& spec, Architecture architecture) {
    // With at most one CPU, the emulator drops the `lock` prefix, which is Linux's memory barrier on x86. But the
    // devices run in other threads, and without the barrier a virtio queue occasionally loses an interrupt.
    if (spec.cpus == 1 && !spec.accelerated && architecture == Architecture::X86) return "1,maxcpus=2";
    return std::to_string(spec.cpus);
}

/// In QEMU's option lists a comma is written twice.
std::string escaped(const std::filesystem::path& path) {
    std::string result;
    for (const char character : path.string()) result.append(character == ',' ? 2 : 1, character);
    return result;
}

/// The sockets that QEMU inherits.
struct QemuSockets {
    int control;
    int network;
    int monitor;
    /// One for each share.
    std::vector<int> fileServers;
};

/// The guest's console goes to stdout.
HelperCommand qemuCommand(const MachineSpec& spec, const QemuSockets& sockets, const Installation& installation) {
    const auto architecture = architectureOf(spec.kernel);
    HelperCommand qemu{.name = "QEMU"};
    const auto add = [&](std::initializer_list<std::string> words) {
        qemu.command.arguments.insert(qemu.command.arguments.end(), words);
    };
    const auto addSocket = [&](const std::string& id, int descriptor) {
        const int number = 3 + static_cast<int>(qemu.command.descriptors.size());
        qemu.command.descriptors[number] = descriptor;
        add({"-chardev", "socket,id=" + id + ",fd=" + std::to_string(number)});
    };
    const auto megabytes = std::to_string(spec.memory >> 20) + "M";

    add({installation.helper(qemuProgram(architecture)), "-nodefaults", "-no-user-config", "-no-reboot", "-display",
         "none"});
    add({"-sandbox", "on,obsolete=deny,elevateprivileges=deny,spawn=deny,resourcecontrol=deny"});
    for (const auto& word : boardOptions(spec, architecture)) add({word});
    add({"-accel", spec.accelerated ? "kvm" : "tcg,thread=multi", "-smp", cpuCount(spec, architecture)});
    // Shared, because the file servers read and write it.
    add({"-m", megabytes, "-object", "memory-backend-memfd,id=ram,share=on,size=" + megabytes});
    add({"-kernel", spec.kernel, "-initrd", spec.initramfs, "-append", kernelOptions(spec, architecture)});
    add({"-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"});

    add({"-global", "virtio-mmio.force-legacy=false"});
    const size_t freeSlots = maxShares - spec.shares.size();
    if (freeSlots > 0) add({"-device", "virtio-rng-device"}); // optional: the CPU also provides entropy
    add({"-blockdev", "driver=file,node-name=disk,discard=unmap,locking=off,filename=" + escaped(spec.disk)});
    add({"-device", "virtio-blk-device,drive=disk,werror=report"}); // a full host disk must not pause the VM
    // It gives the pages that the guest frees back to the host.
    if (freeSlots > 1) add({"-device", "virtio-balloon-device,free-page-reporting=on"});

    add({"-device", "virtio-serial-device,max_ports=3"});
    addSocket("control", sockets.control);
    addSocket("network", sockets.network);
    add({"-device", "virtserialport,chardev=control,name=airlock.control"});
    add({"-device", "virtserialport,chardev=network,name=airlock.network"});

    for (size_t index = 0; index < spec.shares.size(); ++index) {
        const auto id = "share" + std::to_string(index);
        addSocket(id, sockets.fileServers.at(index));
        add({"-device", "vhost-user-fs-device,chardev=" + id + ",tag=" + spec.shares[index].tag});
    }
    addSocket("monitor", sockets.monitor);
    add({"-mon", "chardev=monitor,mode=control"});
    return qemu;
}

class QemuMachine final : public HelperMachine {
public:
    QemuMachine(const MachineSpec& spec, MachineDependencies dependencies) {
        std::vector<kj::AutoCloseFd> inherited;
        const auto connect = [&](kj::Own<kj::AsyncIoStream>& stream) {
            auto [ours, theirs] = os::makeSocketPair();
            stream = dependencies.io.lowLevelProvider->wrapSocketFd(kj::mv(ours));
            return inherited.emplace_back(kj::mv(theirs)).get();
        };
        kj::Own<kj::AsyncIoStream> monitor;
        QemuSockets sockets{connect(control), connect(network), connect(monitor)};
        std::vector<kj::AutoCloseFd> listeners;
        while (listeners.size() < spec.shares.size()) {
            auto pair = VhostSocket::make();
            listeners.push_back(kj::mv(pair.listener));
            sockets.fileServers.push_back(inherited.emplace_back(kj::mv(pair.client)));
        }
        launch(qemuCommand(spec, sockets, dependencies.installation), spec, listeners, dependencies);
        paused = whenQemuPauses(kj::mv(monitor)).fork();
    }

    kj::Promise<std::string> whenStopped() override {
        return HelperMachine::whenStopped().exclusiveJoin(paused.addBranch());
    }

private:
    kj::ForkedPromise<std::string> paused = nullptr;
};

} // namespace

const char* qemuProgram(Architecture architecture) {
    return architecture == Architecture::Arm ? "qemu-system-aarch64" : "qemu-system-x86_64";
}

Architecture architectureOf(const std::filesystem::path& kernel) {
    std::string header(1024, '\0');
    if (read(openFile(kernel, O_RDONLY), header.data(), header.size()) < 0)
        throwSystemError("cannot read " + kernel.string());
    if (header.substr(0x38, 4) == "ARM\x64") return Architecture::Arm;
    if ((header.starts_with("\177ELF") && header[18] == 62) || header.substr(0x202, 4) == "HdrS")
        return Architecture::X86;
    throw Error(kernel.string() + " is not a kernel that airlock can boot. Set vm.kernel to a vmlinux or a bzImage, or "
                                  "on arm64 to an uncompressed Image.");
}

kj::Own<Machine> startQemu(const MachineSpec& spec, MachineDependencies dependencies) {
    return kj::heap<QemuMachine>(spec, dependencies);
}

} // namespace airlock
