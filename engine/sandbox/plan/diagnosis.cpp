#include "engine/sandbox/plan/diagnosis.h"

#include "engine/base/error.h"
#include "engine/host/installation.h"
#include "engine/sandbox/plan/acceleration.h"
#include "engine/sandbox/plan/services.h"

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

Diagnosis diagnose(const ConfigSources& sources, const Services& services) {
    Config config;
    std::string configError;
    try {
        config = loadConfig(sources);
    } catch (const Error& error) {
        configError = error.what();
    }
    auto& backend = services.backend;
    const auto& installation = services.installation;
    const auto acceleration = examineAcceleration(config, services);
    std::vector<Finding> findings{acceleration.finding, backend.checkConfinement(), backend.checkGuard(),
                                  backend.checkShareBoundary()};
    for (auto& finding : backend.checkHelpers()) findings.push_back(std::move(finding));
    if (isDistroless(installation)) {
        for (const std::string name : {"kernel", "initramfs"}) {
            findings.push_back(
                {name, Finding::Status::Warning, "not included in the distroless variant", "Set vm." + name + "."});
        }
    } else {
        findings.push_back(checkFile("kernel", builtInKernel(installation)));
        findings.push_back(checkFile("initramfs", builtInInitramfs(installation)));
    }
    if (!configError.empty()) findings.push_back({"config", Finding::Status::Failure, configError, "Fix the config."});
    return {findings, acceleration.isUsed};
}

} // namespace airlock
