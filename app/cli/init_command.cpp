#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/host/text.h"
#include "engine/project/proposal.h"

namespace airlock {

int initCommand(const InitArguments& arguments, CommandContext context) {
    const auto sources = context.sources();
    auto proposal = Proposal::detect(sources, context.environment);
    if (arguments.image) proposal.image = *arguments.image;
    if (arguments.agent) proposal.agent = *arguments.agent;
    proposal.write(sources);
    context.console.say("Wrote airlock.toml" +
                        (proposal.evidence.empty() ? "" : ", going by " + join(proposal.evidence)) +
                        ". Read it, then run `airlock start`.");
    return 0;
}

} // namespace airlock
