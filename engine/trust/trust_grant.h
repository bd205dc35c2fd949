// One kind of host access that a project may be granted. Trust records store these.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

struct TrustGrant {
    enum class Kind {
        ChangeProtectedFiles,
        ChangeProtectedPath,
        RunNestedVms,
        ReadPath,
        WritePath,
        ReadImageArchive,
        PullWithoutTls,
        BootKernel,
        BootInitramfs,
        PassVariable,
        SendVariable,
        SendCommandOutput,
        ShowSecretPrefix,
        ShowCredentialPrefix,
        ScriptUsesVariables,
        ScriptSeesRequests,
        ReachPort,
        ListenOnPort,
        ReachSocket,
        RedirectHost,
        ReachLocalHost,
        AgentSendsCredential,
        AgentReadsPath,
        RunMcpServer,
        ShareRepository,
        ShowPlaceholder,
        SendSecret,
        WriteClipboard,
        ReadClipboard,
        UseSshKey,
        UseSignIn,
    };

    Kind kind = Kind::ChangeProtectedFiles;
    /// The grant's parameters, such as "hosts" or "path". Any config change that widens access must change one of them.
    std::map<std::string, std::vector<std::string>> values;

    auto operator<=>(const TrustGrant&) const = default;
};

/// The name that trust records use for the kind.
std::string_view nameOf(TrustGrant::Kind kind);

/// The sentence that people read. It may be reworded freely.
std::string describe(const TrustGrant& grant);

} // namespace airlock
