#include "linux/vm/kvm.h"

#include "engine/base/system.h"

#include <cstring>
#include <fcntl.h>
#include <linux/kvm.h>
#include <sys/ioctl.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr const char* enableVirtualization = "Turn on virtualization in the firmware (in a VM, nested virtualization)";

Finding unusableKvm(std::string cause, std::string fix) {
    return {"kvm", Finding::Status::Warning, std::move(cause), std::move(fix)};
}

struct CpuSupport {
    bool isMissing = false;
    /// The kernel module for this CPU, if it is known.
    std::string module;
};

/// Some hosts have a /dev/kvm without these extensions. It creates VMs, but cannot run our kernel.
CpuSupport readCpuSupport() {
#ifdef __x86_64__
    // Only the first CPU's entry, since the whole file is slow to read on a large host.
    std::string text(4096, '\0');
    const kj::AutoCloseFd file(open("/proc/cpuinfo", O_RDONLY | O_CLOEXEC));
    text.resize(std::max<ssize_t>(0, read(file, text.data(), text.size())));
    const size_t start = text.find("\nflags");
    const size_t end = start == text.npos ? text.npos : text.find('\n', start + 1);
    if (end == text.npos) return {};
    const auto flags = text.substr(start, end - start) + " ";
    if (flags.contains(" vmx ")) return {.module = "kvm_intel"};
    if (flags.contains(" svm ")) return {.module = "kvm_amd"};
    return {.isMissing = true};
#else
    return {}; // on arm64 the kernel offers /dev/kvm only if the CPU supports it
#endif
}

Finding missingDevice(const CpuSupport& cpu) {
    const auto load = cpu.module.empty() ? "" : " If it is on, run `sudo modprobe " + cpu.module + "`.";
    return unusableKvm("there is no working /dev/kvm",
                       enableVirtualization + ("; in a container, pass /dev/kvm in." + load));
}

Finding cannotOpenDevice(int error, const CpuSupport& cpu) {
    if (error == EACCES) {
        return unusableKvm("you may not use /dev/kvm",
                           "Join its group with `sudo usermod -aG kvm $USER`, then log in again.");
    }
    if (error == EPERM) {
        return unusableKvm("this container or service may not use /dev/kvm",
                           "Allow the device, for example with `docker run --device /dev/kvm`.");
    }
    return missingDevice(cpu);
}

Finding cannotCreate(const std::string& what, int error) {
    if (error == EBUSY) {
        return unusableKvm("another hypervisor is using the CPU's virtualization extensions",
                           "Stop the VMs of VirtualBox or VMware, or unload their kernel modules.");
    }
    return unusableKvm("/dev/kvm cannot create " + what + " (" + std::strerror(error) + ")",
                       error == ENOMEM ? "Free some memory on the host." : "Look for the reason in `sudo dmesg`.");
}

unsigned long machineType([[maybe_unused]] int device) {
#ifdef __aarch64__
    // The default type has 40 address bits, which some CPUs lack.
    return KVM_VM_TYPE_ARM_IPA_SIZE(std::max(0, ioctl(device, KVM_CHECK_EXTENSION, KVM_CAP_ARM_VM_IPA_SIZE)));
#else
    return 0;
#endif
}

} // namespace

Finding KvmProbe::run() {
    const auto cpu = readCpuSupport();
    const kj::AutoCloseFd device(open("/dev/kvm", O_RDWR | O_CLOEXEC));
    const int openError = device.get() < 0 ? errno : 0;
    // Permission to use the device would not help here, so this comes first.
    if (cpu.isMissing && openError != ENOENT) {
        return unusableKvm("the CPU offers no virtualization extensions (vmx or svm)",
                           std::string(enableVirtualization) + ".");
    }
    if (openError != 0) return cannotOpenDevice(openError, cpu);
    if (ioctl(device, KVM_GET_API_VERSION, 0) != KVM_API_VERSION) return missingDevice(cpu);

    kj::AutoCloseFd vm(os::retry([&] { return ioctl(device, KVM_CREATE_VM, machineType(device)); }));
    if (vm.get() < 0) return cannotCreate("a VM", errno);
    kj::AutoCloseFd vcpu(os::retry([&] { return ioctl(vm, KVM_CREATE_VCPU, 0); }));
    if (vcpu.get() < 0) return cannotCreate("a vCPU", errno);
    closer = std::jthread([descriptors = std::array{vcpu.release(), vm.release()}] {
        for (const int descriptor : descriptors) close(descriptor);
    });
    return {"kvm", Finding::Status::Ok, "/dev/kvm is usable"};
}

} // namespace airlock
