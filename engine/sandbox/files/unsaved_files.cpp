#include "engine/sandbox/files/unsaved_files.h"

#include "engine/events/events.h"

namespace airlock {

UnsavedFiles::UnsavedFiles(const SharedPath& shared, const SandboxPlan& plan, EventSink& events)
    : name(shared.mount.name), first(plan.layout.state.sandbox() / ("unsaved-" + name)), events(events) {}

std::filesystem::path UnsavedFiles::freePath() const {
    auto path = first;
    for (int number = 2; exists(symlink_status(path)); ++number) path = first.string() + "." + std::to_string(number);
    return path;
}

void UnsavedFiles::warn(const std::string& text) const {
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, "mounts." + name + ": " + text.substr(0, 5000)});
}

void UnsavedFiles::warnOfVersion(const std::string& cause, const std::filesystem::path& kept) const {
    warn(cause + ". The sandbox's version is in " + kept.string());
}

} // namespace airlock
