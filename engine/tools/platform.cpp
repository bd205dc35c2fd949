#include "engine/tools/platform.h"

#include "engine/base/files.h"
#include "engine/image/stack.h"
#include "engine/image/store.h"
#include "engine/tools/program.h"

#include <unistd.h>

namespace airlock {
namespace {

#ifdef __aarch64__
constexpr const char* npmCpu = "arm64";
constexpr const char* muslLoader = "/lib/ld-musl-aarch64.so.1";
constexpr const char* glibcLoader = "/lib/ld-linux-aarch64.so.1";
#else
constexpr const char* npmCpu = "x64";
constexpr const char* muslLoader = "/lib/ld-musl-x86_64.so.1";
constexpr const char* glibcLoader = "/lib64/ld-linux-x86-64.so.2";
#endif

bool hostHasAvx2() {
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2");
#else
    return true;
#endif
}

Libc libcIn(const Image& image, const Installation& installation) {
    const auto stack = LayerStack::of(image, installation);
    if (!stack.sizeOf(muslLoader)) return Libc::Glibc;
    if (!stack.sizeOf(glibcLoader)) return Libc::Musl;

    // Debian may have musl too, and Alpine may have a glibc compatibility layer.
    for (const char* path : {"/bin/sh", "/usr/bin/env", "/bin/ls"}) {
        if (stack.sizeOf(path) > ImageLimits::documentBytes) continue;
        ProgramScanner scanner;
        scanner.add(stack.read(path));
        const auto program = scanner.finish();
        if (program.kind == Program::Kind::Native && !program.interpreter.empty())
            return program.usesMusl() ? Libc::Musl : Libc::Glibc;
    }
    return stack.sizeOf("/etc/alpine-release") ? Libc::Musl : Libc::Glibc;
}

} // namespace

ToolPlatform platformOf(const Image& image, const Installation& installation) {
    // An image for another CPU than the host's is never pulled.
    ToolPlatform platform{npmCpu, Libc::Glibc, hostHasAvx2()};
    if (image.name == builtinImageName) return platform;

    const auto note = image.directory / "libc";
    const auto known = readFile(note, ToolLimits::settingsBytes).value_or("");
    if (known == "musl") platform.libc = Libc::Musl;
    if (known == platform.libcName()) return platform;
    platform.libc = libcIn(image, installation);
    if (access(image.directory.c_str(), W_OK) == 0) writeFileAtomically(note, platform.libcName());
    return platform;
}

} // namespace airlock
