// Everything that comes before a boot: trust, variables, the image, the disk and the shares.
//
// This is the half of a start that blocks and asks questions. The other half, Sandbox, does neither.
#pragma once

#include "engine/agent/agent_credentials.h"
#include "engine/bridge/bridge_plan.h"
#include "engine/control/sandbox_info.h"
#include "engine/image/store.h"
#include "engine/sandbox/plan/services.h"
#include "engine/sandbox/plan/shares.h"
#include "engine/state/sandbox_layout.h"
#include "engine/tools/tool_store.h"
#include "engine/trust/host_permissions.h"

#include <memory>

namespace airlock {

class CertificateAuthority;
class Filters;

struct SandboxPlan {
    SandboxLayout layout;
    StartOptions options;
    /// With its variables substituted, and its sockets' paths absolute.
    Config config;
    /// What this run may take from the host, and the variables that it has looked up there.
    std::vector<HostPermission> permissions;
    std::map<std::string, std::string> variables;
    /// What the secrets' commands printed.
    std::map<std::vector<std::string>, std::string> commandOutputs;
    AgentCredentials credentials;
    /// Keeps the image from being garbage collected.
    std::unique_ptr<ImageStore> store;
    Image image;
    /// Keeps the tools from being pruned.
    std::unique_ptr<ToolStore> toolStore;
    std::vector<Tool> tools;
    /// The files generated for this run, by guest path.
    std::map<std::string, std::string> files;
    /// The paths at which the guest's helper stands in for a program.
    std::vector<std::string> standIns;
    BridgePlan bridge;
    AgentLaunch agent;
    /// Daemons get `imageEnvironment`. All other processes get `environment`, which adds the config's variables.
    std::map<std::string, std::string> imageEnvironment;
    std::map<std::string, std::string> environment;
    /// The main command's working directory.
    std::filesystem::path directory;
    std::vector<SharedPath> shares;
    /// Whether the host enforces protected paths. If not, only the guest does.
    bool hostGuards = true;
    MachineSpec machine;
    std::shared_ptr<CertificateAuthority> authority;
    /// The compiled scripts, and the secrets with their placeholders.
    std::shared_ptr<Filters> filters;

    /// The image's entrypoint and cmd, else a shell.
    std::vector<std::string> defaultCommand() const;
    std::filesystem::path guestHome() const { return "/" / std::filesystem::path(environment.at("HOME")); }
    /// The protected paths, unless the host guards them.
    std::vector<std::filesystem::path> unguardedPaths() const;
};

/// The image's variables, over a usual PATH and its user's HOME.
std::map<std::string, std::string> environmentOf(const Image& image);

/// `config` is as it was loaded from `options.sources`, whose project is that of `layout`. The caller holds the
/// SandboxLock for as long as the plan is used.
SandboxPlan planSandbox(Config config, SandboxLayout layout, const StartOptions& options, Services services);

} // namespace airlock
