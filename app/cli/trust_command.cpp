#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/trust/local_names.h"
#include "engine/trust/trust.h"

#include <algorithm>

namespace airlock {
namespace {

std::vector<HostPermission> allPermissionsOf(const ConfigSources& sources) {
    const auto config = loadConfig(sources);
    auto permissions = permissionsOf(config, sources);
    std::ranges::move(localNamePermissions(config, sources), std::back_inserter(permissions));
    return permissions;
}

} // namespace

int showTrustCommand(CommandContext context) {
    const auto sources = context.sources();
    auto permissions = allPermissionsOf(sources);
    const auto open = Trust(sources.home, sources.project).missing(permissions);
    if (permissions.empty()) printResult("This project's config needs no permissions on the host.\n");
    std::erase_if(permissions,
                  [&](const HostPermission& permission) { return std::ranges::contains(open, permission); });
    if (!permissions.empty()) printResult("Trusted to:\n" + listOf(permissions) + "\n");
    if (!open.empty()) printResult("Not yet trusted to:\n" + listOf(open) + "\n");
    return 0;
}

int grantTrustCommand(CommandContext context) {
    const auto sources = context.sources();
    const auto permissions = allPermissionsOf(sources);
    Trust(sources.home, sources.project).grant(permissions);
    context.console.say(permissions.empty() ? "This project's config needs no permissions on the host."
                                            : "This project is now trusted to:\n" + listOf(permissions));
    return 0;
}

int revokeTrustCommand(CommandContext context) {
    const auto sources = context.sources();
    context.console.say(Trust(sources.home, sources.project).revoke() ? "Trust revoked. The next start asks again."
                                                                      : "This project had no permissions to revoke.");
    return 0;
}

} // namespace airlock
