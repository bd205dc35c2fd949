#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/setup/proposal.h"

namespace airlock {

int initCommand(const InitArguments& arguments, CommandContext context) {
    const ConfigSources sources{std::filesystem::current_path(), context.environment.home()};
    auto proposal = Proposal::detect(sources, context.environment);
    if (arguments.image) {
        // The packs, the user and the commands were chosen for another image.
        proposal = Proposal::detect(sources, context.environment, false);
        proposal.image = *arguments.image;
        proposal.packs.clear();
    }
    if (arguments.agent) proposal.agent = *arguments.agent;
    proposal.write(sources);
    context.console.say("Wrote airlock.toml" +
                        (proposal.evidence.empty() ? "" : ", based on " + join(proposal.evidence)) +
                        ". Read it, then run `airlock run claude` or `airlock start`.");
    for (const auto& notice : proposal.environmentNotices()) context.console.say(notice);
    if (!proposal.caches.empty()) context.console.say(proposal.cacheNotice());
    if (!proposal.masks.empty())
        context.console.say("It hides these files from the sandbox, because they may contain secrets: " +
                            join(proposal.masks));
    return 0;
}

} // namespace airlock
