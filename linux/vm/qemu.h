// A machine run by QEMU, with KVM or emulated: the `microvm` board, or `virt` on arm64, with virtio
// devices and nothing else.
#pragma once

#include "linux/vm/helper_machine.h"

namespace airlock {

enum class Architecture { X86, Arm };
#ifdef __aarch64__
inline constexpr Architecture hostArchitecture = Architecture::Arm;
#else
inline constexpr Architecture hostArchitecture = Architecture::X86;
#endif

const char* qemuProgram(Architecture architecture);

/// Of the board's 24 virtio slots the last gets no interrupts, since QEMU sends those of an IO-APIC's pin 0 to its
/// pin 2. The disk and the ports take two more.
inline constexpr size_t maxShares = 21;

/// The kernel's header determines the architecture. An architecture other than the host's can only be emulated.
kj::Own<Machine> startQemu(const MachineSpec& spec, MachineDependencies dependencies);

/// Throws an Error if the file is not a bootable kernel.
Architecture architectureOf(const std::filesystem::path& kernel);

} // namespace airlock
