#include "engine/sandbox/diagnosis.h"

#include "engine/host/installation.h"

#include <unistd.h>

namespace airlock {
namespace {

Finding checkFile(const char* name, const std::filesystem::path& path) {
    if (access(path.c_str(), R_OK) == 0) return {name, Finding::Status::Ok, path};
    return {name, Finding::Status::Failure, "cannot read " + path.string(), "Reinstall airlock."};
}

} // namespace

std::filesystem::path builtInKernel(const Installation& installation) {
    return installation.dataDirectory() / "vmlinux";
}

std::filesystem::path builtInInitramfs(const Installation& installation) {
    return installation.dataDirectory() / "initramfs.cpio";
}

bool isDistroless(const Installation& installation) {
    return exists(installation.dataDirectory() / "distroless");
}

std::vector<Finding> diagnose(Backend& backend, const Installation& installation) {
    std::vector<Finding> findings{backend.checkAcceleration(), backend.checkConfinement(), backend.checkGuard()};
    for (auto& finding : backend.checkHelpers()) findings.push_back(std::move(finding));
    if (isDistroless(installation)) {
        for (const std::string name : {"kernel", "initramfs"}) {
            findings.push_back(
                {name, Finding::Status::Warning, "the distroless variant brings none", "Set vm." + name + "."});
        }
        return findings;
    }
    findings.push_back(checkFile("kernel", builtInKernel(installation)));
    findings.push_back(checkFile("initramfs", builtInInitramfs(installation)));
    return findings;
}

} // namespace airlock
