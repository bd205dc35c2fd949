#include "engine/sandbox/plan/outer_repository.h"

#include "engine/events/events.h"
#include "engine/events/prompter.h"
#include "engine/state/project_record.h"
#include "engine/trust/trust.h"

namespace airlock {

void mountOuterRepository(Config& config, const ConfigSources& sources, Services services) {
    const auto repository = unsharedRepositoryOf(config, sources);
    if (!repository) return;
    const auto permission = permissionToShareRepository(*repository);
    const Trust trust(sources.home, sources.project);
    const ProjectRecord record(sources.home, sources.project);
    if (!trust.missing({permission}).empty() && !record.hasDeclinedRepository(*repository)) {
        const auto answer = services.prompter.askTrust({permission.text});
        if (answer) *answer ? trust.grant({permission}) : record.declineRepository(*repository);
    }
    if (trust.missing({permission}).empty()) {
        config.mounts.push_back(
            {.name = "git-repository", .source = *repository, .target = *repository, .isForAgent = true});
        return;
    }
    services.events.publish(NoticeEvent{
        .text = "git will not work in the sandbox: this project's repository is outside the project directory. "
                "To share it, run `airlock trust grant`, or add [mounts.git] with both source and target set to " +
                repository->string()});
}

} // namespace airlock
