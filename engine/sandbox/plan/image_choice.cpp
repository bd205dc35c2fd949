#include "engine/sandbox/plan/image_choice.h"

#include "engine/base/log.h"
#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/image/run_settings.h"
#include "engine/image/stack.h"

namespace airlock {

ChosenImage chooseImage(const std::optional<ImageConfig>& configured, const std::optional<RunRecord>& lastRun,
                        ImageStore& store, const PullOptions& options, EventSink& events) {
    if (configured) {
        try {
            return {store.obtain(*configured, options, events)};
        } catch (const ImageUnavailable& reason) {
            if (!configured->isGenerated || (lastRun && lastRun->imageName == configured->name)) throw;
            writeLog(LogLevel::Info, reason.what());
            events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                                       "Cannot get the image " + configured->name + ": " + reason.what() +
                                           "\nThis project uses " + std::string(builtinImageName) +
                                           " until you set vm.image in airlock.local.toml."});
        }
        return {store.obtain({.name = std::string(builtinImageName)}, options, events), true};
    }

    if (!lastRun || !lastRun->imageIsFallback) {
        try {
            return {store.obtain({.name = std::string(defaultImageName)}, options, events)};
        } catch (const ImageUnavailable& reason) {
            if (lastRun && lastRun->imageName == defaultImageName) throw;
            writeLog(LogLevel::Info, reason.what());
            events.publish(NoticeEvent{.text = "The default image, " + std::string(defaultImageName) +
                                               ", is unavailable. This sandbox uses " + std::string(builtinImageName) +
                                               " until you set vm.image."});
        }
    }
    return {store.obtain({.name = std::string(builtinImageName)}, options, events), true};
}

ImageUser findUser(const std::string& setting, const Image& image, const Installation& installation) {
    const auto stack = LayerStack::of(image, installation);
    const auto users = stack.read("/etc/passwd");
    const auto groups = stack.read("/etc/group");
    try {
        return resolveImageUser(setting, users, groups);
    } catch (const Error&) {
        throw ConfigError("vm.user: the image " + image.name + " has no user \"" + printable(setting) +
                          "\". Name one that it has, or give a number.");
    }
}

std::string nextImageName(const Config& config, const std::optional<RunRecord>& lastRun) {
    if (config.vm.dockerfile) return config.vm.dockerfile->imageName();
    if (config.vm.image) return config.vm.image->name;
    return lastRun && lastRun->imageIsFallback ? lastRun->imageName : std::string(defaultImageName);
}

} // namespace airlock
