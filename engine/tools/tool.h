// A tool: an npm package that the host fetches and packs, and that the guest mounts.
#pragma once

#include "engine/base/error.h"
#include "engine/tools/limits.h"

#include <filesystem>
#include <stop_token>
#include <string>
#include <vector>

namespace airlock {

/// [tools.NAME]
struct ToolRequest {
    std::string name;
    std::string package;
    /// A dist-tag, an exact version or a range.
    std::string version = "latest";
};

enum class Libc { Glibc, Musl };

/// The Linux system that a tool is to run on.
struct ToolPlatform {
    /// As npm names it: "x64" or "arm64".
    std::string cpu;
    Libc libc = Libc::Glibc;
    /// Matters only on x64.
    bool hasAvx2 = true;

    const char* libcName() const { return libc == Libc::Musl ? "musl" : "glibc"; }
    bool needsBaseline() const { return cpu == "x64" && !hasAvx2; }
    /// Such as "linux-x64-musl".
    std::string name() const { return "linux-" + cpu + "-" + libcName() + (needsBaseline() ? "-baseline" : ""); }
};

struct Tool {
    std::string name;
    std::string package;
    /// Always exact.
    std::string version;
    /// An EROFS file with bin/ and node_modules/, which works wherever it is mounted.
    std::filesystem::path file;
    /// Names the request in the cache.
    std::string key;
};

/// A request that has been resolved, and whose result is in the cache.
struct CachedTool {
    /// The tool names under which it has been requested.
    std::vector<std::string> names;
    std::string package;
    /// ToolRequest::version, and the version that it resolved to at the time `checked`.
    std::string requested;
    std::string version;
    std::chrono::sys_seconds checked;
    /// Without credentials.
    std::string registry;
    ToolPlatform platform;
    uint64_t bytes = 0;
    /// The projects whose sandboxes use it.
    std::vector<std::filesystem::path> users;
};

struct ToolOptions {
    /// Use only what is cached.
    bool offline = false;
    /// A request to stop ends the work promptly, with Cancelled.
    std::stop_token stop;
    ToolLimits limits;
};

/// No registry has this package, or none in such a version. An optional dependency is then left out.
class MissingPackage : public Error {
public:
    using Error::Error;
};

} // namespace airlock
