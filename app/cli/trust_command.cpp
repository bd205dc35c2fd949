#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/project/local_names.h"
#include "engine/project/trust.h"

#include <algorithm>

namespace airlock {
namespace {

std::vector<Demand> allDemandsOf(const ConfigSources& sources) {
    const auto config = loadConfig(sources);
    auto demands = demandsOf(config, sources);
    std::ranges::move(localNameDemands(config, sources), std::back_inserter(demands));
    return demands;
}

} // namespace

int showTrustCommand(CommandContext context) {
    const auto sources = context.sources();
    auto demands = allDemandsOf(sources);
    const auto open = Trust(sources.home, sources.project).missing(demands);
    if (demands.empty()) printResult("This project's config takes nothing from the host.\n");
    std::erase_if(demands, [&](const Demand& demand) { return std::ranges::contains(open, demand); });
    if (!demands.empty()) printResult("Trusted to:\n" + listOf(demands) + "\n");
    if (!open.empty()) printResult("Not yet trusted to:\n" + listOf(open) + "\n");
    return 0;
}

int grantTrustCommand(CommandContext context) {
    const auto sources = context.sources();
    const auto demands = allDemandsOf(sources);
    Trust(sources.home, sources.project).grant(demands);
    context.console.say(demands.empty() ? "This project's config takes nothing from the host."
                                        : "This project is now trusted to:\n" + listOf(demands));
    return 0;
}

int revokeTrustCommand(CommandContext context) {
    const auto sources = context.sources();
    context.console.say(Trust(sources.home, sources.project).revoke() ? "Trust revoked. The next start asks again."
                                                                      : "This project was not trusted with anything.");
    return 0;
}

} // namespace airlock
