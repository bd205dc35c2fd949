#include "engine/review/timeline.h"

#include "engine/base/directory.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/review/json_fields.h"

#include <ranges>

namespace airlock {
namespace {

/// Covers the whole store.
constexpr int storeVersion = 1;
constexpr size_t maxTimelineBytes = 16 << 20;

} // namespace

std::string Checkpoint::title() const {
    constexpr std::array titles{"start of a run", "end of a turn",  "taken by hand",
                                "end of a run",   "before an undo", "after an undo"};
    return name.empty() ? titles.at(std::to_underlying(kind)) : name;
}

const Checkpoint& Timeline::find(const std::string& reference) const {
    for (const auto& checkpoint : std::views::reverse(checkpoints)) {
        if (std::to_string(checkpoint.id) == reference || checkpoint.name == reference) return checkpoint;
    }
    throw Error("there is no checkpoint \"" + printable(reference) + "\". `airlock checkpoints` lists them.");
}

const Checkpoint* Timeline::last(Checkpoint::Kind kind) const {
    const auto found = std::ranges::find(checkpoints.rbegin(), checkpoints.rend(), kind, &Checkpoint::kind);
    return found == checkpoints.rend() ? nullptr : &*found;
}

bool Timeline::isRunOpen() const {
    const auto* start = last(Checkpoint::Kind::Start);
    const auto* stop = last(Checkpoint::Kind::Stop);
    return start != nullptr && (stop == nullptr || stop->id < start->id);
}

Timeline CheckpointStore::read() const {
    Timeline timeline;
    const auto text = readFile(timelineFile(), maxTimelineBytes);
    if (!text) return timeline;
    const auto json = jsonObjectIn(*text);
    if (json["version"].toInt() > storeVersion)
        throw Error("the checkpoints in " + root.string() + " are from a newer airlock. Upgrade airlock to use them.");
    try {
        if (json["version"].toInt() != storeVersion) throw Error("it has no version");
        fromJson(json, timeline);
        return timeline;
    } catch (const Error& error) {
        throw Error(timelineFile().string() + " is damaged: " + error.what() +
                    ". Restore it from a backup, or discard the checkpoints with `airlock checkpoints --clear`.");
    }
}

void CheckpointStore::write(const Timeline& timeline) const {
    auto json = toJson(timeline).toObject();
    json["version"] = storeVersion;
    writeFileAtomically(timelineFile(), jsonText(json), 0600);
}

uint64_t CheckpointStore::size() const {
    uint64_t total = 0;
    for (const auto& file : childrenOf(packs())) {
        std::error_code gone;
        if (const auto bytes = file_size(file, gone); !gone) total += bytes;
    }
    return total;
}

std::string CheckpointStore::version() const {
    std::string text;
    for (const auto& file : {timelineFile(), journal()}) {
        if (struct stat status{}; stat(file.c_str(), &status) == 0) text += os::versionOf(status) + "\n";
    }
    return text;
}

void CheckpointStore::clear() const {
    if (!exists(root)) return;
    const auto held = FileLock::acquire(lock());
    std::filesystem::remove(timelineFile()); // first, so that no checkpoint is left without its files
    Directory(root.parent_path()).remove(root.filename());
}

} // namespace airlock
