#include "linux/qemu/command_line.h"

#include "engine/host/installation.h"

#include <chrono>
#include <thread>

namespace airlock {
namespace {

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

std::string kernelOptions(const MachineSpec& spec) {
    std::string options = "console=ttyS0 loglevel=3 panic=-1 reboot=t pci=off";
    if (spec.accelerated) return options;
    // Under emulation the kernel's own calibration of the counter often hangs.
    const uint64_t khz = measureTscKhz();
    options += " tsc_early_khz=" + std::to_string(khz) + " tsc=reliable no_timer_check";
    // Each further CPU would spend a tenth of a second measuring the same thing, in ticks of 4 ms.
    options += " lpj=" + std::to_string(khz * 4);
    // virtiofsd fills pages behind the emulator's back, which would go on running the code that it
    // translated from their old content. Clearing each page first makes it forget that code.
    return options + " init_on_alloc=1";
}

/// In QEMU's option lists a comma is written twice.
std::string escaped(const std::filesystem::path& path) {
    std::string result;
    for (const char character : path.string()) result.append(character == ',' ? 2 : 1, character);
    return result;
}

} // namespace

HelperCommand qemuCommand(const MachineSpec& spec, const QemuSockets& sockets, const Installation& installation) {
    HelperCommand qemu{.name = "QEMU"};
    const auto add = [&](std::initializer_list<std::string> words) {
        qemu.command.arguments.insert(qemu.command.arguments.end(), words);
    };
    const auto addSocket = [&](const std::string& id, int descriptor) {
        const int number = 4 + static_cast<int>(qemu.command.descriptors.size());
        qemu.command.descriptors[number] = descriptor;
        add({"-chardev", "socket,id=" + id + ",fd=" + std::to_string(number)});
    };
    const auto megabytes = std::to_string(spec.memory >> 20) + "M";
    // Told of fast string instructions, programs copy with `rep movsb`, which is emulated byte by byte.
    const std::string cpu = spec.accelerated ? "host" : "max,erms=off,fsrm=off,fsrs=off,fsrc=off,fzrm=off";

    add({installation.helper(qemuProgram), "-nodefaults", "-no-user-config", "-no-reboot", "-display", "none"});
    add({"-sandbox", "on,obsolete=deny,elevateprivileges=deny,spawn=deny,resourcecontrol=deny"});
    add({"-M", "microvm,rtc=on,memory-backend=ram", "-accel", spec.accelerated ? "kvm" : "tcg,thread=multi"});
    add({"-cpu", spec.nested ? cpu : cpu + ",vmx=off,svm=off", "-smp", std::to_string(spec.cpus)});
    // Shared, because the file servers read and write it.
    add({"-m", megabytes, "-object", "memory-backend-memfd,id=ram,share=on,size=" + megabytes});
    add({"-bios", "qboot.rom"}); // it does nothing but load the kernel
    add({"-kernel", spec.kernel, "-initrd", spec.initramfs, "-append", kernelOptions(spec)});
    add({"-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"});

    add({"-global", "virtio-mmio.force-legacy=false", "-device", "virtio-rng-device"});
    add({"-blockdev", "driver=file,node-name=disk,discard=unmap,locking=off,filename=" + escaped(spec.disk)});
    add({"-device", "virtio-blk-device,drive=disk,werror=report"}); // a full host disk must not pause the VM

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

    qemu.jailOptions = {"--ro-bind",    spec.kernel, spec.kernel, "--ro-bind", spec.initramfs,
                        spec.initramfs, "--bind",    spec.disk,   spec.disk};
    if (spec.accelerated) qemu.jailOptions.insert(qemu.jailOptions.end(), {"--dev-bind", "/dev/kvm", "/dev/kvm"});
    return qemu;
}

} // namespace airlock
