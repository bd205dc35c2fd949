// Everything that comes before a boot: the lock, variables, the image, the disk and the shares.
//
// This is the half of a start that blocks and asks questions. The other half, Sandbox, does neither.
#pragma once

#include "engine/image/store.h"
#include "engine/sandbox/services.h"
#include "engine/sandbox/shares.h"
#include "engine/sandbox/state_folder.h"

#include <memory>

namespace airlock {

class CertificateAuthority;
class Filters;

struct SandboxPlan {
    /// First, so that it is released last.
    FileLock lock;
    std::filesystem::path project;
    LogLevel logLevel = LogLevel::Info;
    /// With its variables substituted, and its sockets' paths absolute.
    Config config;
    /// Keeps the image from being swept.
    std::unique_ptr<ImageStore> store;
    Image image;
    /// What every process starts with: the image's variables, under the config's and the placeholders.
    std::map<std::string, std::string> environment;
    /// The main command's working directory.
    std::filesystem::path directory;
    std::vector<PlacedShare> shares;
    MachineSpec machine;
    std::shared_ptr<CertificateAuthority> authority;
    /// The compiled scripts, and the secrets with their placeholders.
    std::shared_ptr<Filters> filters;

    /// The image's entrypoint and cmd, else a shell.
    std::vector<std::string> defaultCommand() const;
};

/// A first start that fails here leaves no .airlock folder behind.
SandboxPlan planSandbox(Config config, const StartOptions& options, Services services);

} // namespace airlock
