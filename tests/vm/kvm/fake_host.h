// A copy of airlock on a host whose KVM passes every check, and then behaves as a test tells it to.
#pragma once

#include "tests/support/project.h"

namespace airlock::test {

class FakeHost {
public:
    FakeHost() : program(copyInstallation(scratch / "airlock")) {
        const auto real = qemu.parent_path() / "real-qemu";
        exists(qemu) ? rename(qemu, real) : create_symlink(builtInstallation().helper("qemu-system-x86_64"), real);
        // From the reset vector: load an empty interrupt table, and raise an interrupt. That is a triple fault.
        std::string firmware(64 << 10, '\0');
        firmware.replace(0xfff0, 7, std::string("\x2e\x0f\x01\x1e\x00\x00\xcc", 7));
        scratch.write(qemu.parent_path() / "crash.rom", firmware);
    }

    /// QEMU runs the shell code `withKvm` if it is asked for KVM, and otherwise `emulated`. Then the real QEMU
    /// starts, and always emulates. The code can add to its options, which are "$@".
    void setQemu(const std::string& withKvm, const std::string& emulated = ":") const {
        const auto script = R"(#!/bin/sh
here=${0%/*} kvm=
for word; do
    shift
    case $word in
    kvm) kvm=yes word=tcg,thread=multi ;;
    host,*) word=max,${word#host,} ;;
    1) word=1,maxcpus=2 ;;
    console=*) [ -z "$kvm" ] || word="$word tsc_early_khz=2500000 tsc=reliable no_timer_check init_on_alloc=1" ;;
    esac
    set -- "$@" "$word"
done
if [ -n "$kvm" ]; then )" + withKvm +
                            "; else " + emulated + "; fi\nexec \"$here/real-qemu\" \"$@\"\n";
        permissions(scratch.write(qemu, script), std::filesystem::perms::owner_all);
    }

    /// Makes `project` run on this host, with the default for vm.accel.
    void adopt(Project& project) const {
        project.program = program;
        project.environment.variables["LD_PRELOAD"] = builtInstallation().prefix / "tests/vm/kvm/libfake_kvm.so";
        project.scratch.write("home/.airlock/config.toml",
                              "vm = {image = 'builtin:base', cpus = 1, memory = '512 MB'}");
    }

private:
    Scratch scratch;
    std::string program;
    std::filesystem::path qemu = scratch / "airlock/libexec/airlock/qemu-system-x86_64";
};

} // namespace airlock::test
