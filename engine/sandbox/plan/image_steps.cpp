#include "engine/sandbox/plan/image_steps.h"

#include "engine/base/error.h"
#include "engine/config/edit/edit.h"
#include "engine/config/project_data.h"
#include "engine/events/events.h"
#include "engine/image/archive.h"
#include "engine/sandbox/build/dockerfile_build.h"
#include "engine/sandbox/build/pack_install.h"
#include "engine/sandbox/plan/credentials.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/sandbox/plan/image_choice.h"

#include <algorithm>

namespace airlock {
namespace {

struct ImageSteps {
    bool run(const std::optional<RunRecord>& lastRun) {
        plan.store = std::make_unique<ImageStore>(services.environment, services.installation);
        PackInstall packs(config.packs, plan, services);
        std::optional<DockerfileBuild> build;
        ChosenImage chosen;
        if (config.vm.dockerfile) {
            chosen.image = build.emplace(plan, services).identity();
        } else {
            chosen = pull(config.vm.image, lastRun);
            packs.suitTo(chosen.image);
        }
        if (chosen.isFallback && config.vm.image)
            editUserFile(generatedConfig(), {Edit::Kind::Set, {"vm", "image"}, chosen.image.name});
        // Before anything is built, since the user may prefer to keep the image that the disk is based on.
        const auto wanted = packs.identityOn(chosen.image);
        plan.image = settleImage(plan.layout.state, lastRun, config.disk.size, wanted, *plan.store, plan.options,
                                 services.prompter);
        if (plan.image.id == wanted.id) {
            const auto obtainBuilder = [this](const ImageConfig& builder) { return pull(builder, {}).image; };
            plan.image = install(packs, build ? build->run(obtainBuilder) : chosen.image, !lastRun);
        }
        if (!config.vm.user.empty()) plan.image.user = findUser(config.vm.user, plan.image, services.installation);
        return chosen.isFallback;
    }

    std::filesystem::path generatedConfig() const {
        return ProjectData(places.home, plan.layout.project).generatedConfig();
    }

    ChosenImage pull(const std::optional<ImageConfig>& image, const std::optional<RunRecord>& lastRun) {
        PullOptions options{.offline = plan.options.offline, .stop = plan.options.stop, .bounds = config.managed};
        if (const auto archive = image ? archivePathIn(image->name) : std::nullopt)
            options.archive = resolveOnHost(*archive, "vm.image", config, places);
        useRegistryLogins(options, vault, services);
        try {
            return chooseImage(image, lastRun, *plan.store, options, services.events);
        } catch (Error& error) {
            if (error.obstacle.kind == Obstacle::Kind::None) error.obstacle.kind = Obstacle::Kind::Image;
            throw;
        }
    }

    /// Packs that airlock has chosen by itself must not keep a new project from starting.
    Image install(const PackInstall& packs, const Image& base, bool isFirstStart) const {
        try {
            return packs.installOn(base);
        } catch (const Error& error) {
            const bool isGuess = config.vm.image && config.vm.image->isGenerated &&
                                 std::ranges::all_of(config.packs, &PackConfig::isGenerated);
            if (!isFirstStart || !isGuess || plan.options.stop.stop_requested()) throw;
            editUserFile(generatedConfig(), {Edit::Kind::Remove, {"packs"}});
            services.events.publish(NoticeEvent{
                NoticeEvent::Level::Warning,
                std::string("This project runs without packs until you add them to airlock.local.toml, because ") +
                    error.what()});
            return base;
        }
    }

    SandboxPlan& plan;
    const ShareContext& places;
    Vault& vault;
    Services services;
    const Config& config = plan.config;
};

} // namespace

bool obtainImage(SandboxPlan& plan, const std::optional<RunRecord>& lastRun, const ShareContext& places, Vault& vault,
                 Services services) {
    return ImageSteps{plan, places, vault, services}.run(lastRun);
}

} // namespace airlock
