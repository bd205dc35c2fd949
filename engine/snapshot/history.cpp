#include "engine/snapshot/history.h"

#include "engine/base/error.h"
#include "engine/snapshot/retention.h"

#include <algorithm>
#include <thread>

namespace airlock::snapshot {
namespace {

/// Time for the guard to record a host change that the scan has seen.
constexpr std::chrono::milliseconds journalDelay{30};
constexpr size_t maxLeftOutNames = 1000;

FileLock lockStore(const CheckpointStore& store) {
    makeDirectories(store.path(), 0700);
    return FileLock::acquire(store.lock());
}

/// Where the project's own git keeps its index.
std::filesystem::path indexFileOf(const SnapshotRequest& request) {
    const auto& places = request.task;
    const bool isOuter = places.directory.empty() && places.prefix.empty() && !places.gitDirectory.empty() &&
                         !is_directory(request.workTree / ".git");
    return isOuter ? places.gitDirectory / "index" : request.workTree / ".git/index";
}

} // namespace

History::History(const SnapshotRequest& request, bool isScratch)
    : request(request), store(request.store), isScratch(isScratch), lock(lockStore(store)), timeline(store.read()),
      objects(request.store, isScratch), rules(objects.repository(), request.workTree, indexFileOf(request), request) {}

bool History::isWhole(const Checkpoint& checkpoint) {
    try {
        trees.walk(rootOf(checkpoint), [](const std::string&, const Entry&) { return true; });
        return true;
    } catch (const Error&) {
        return false;
    }
}

Snapshot History::capture(Checkpoint::Kind kind, const std::vector<Entry>& alsoCovered) {
    const bool isInRun = timeline.isRunOpen();
    const bool isLive = isInRun && kind != Checkpoint::Kind::Stop;
    const auto* previous = timeline.checkpoints.empty() ? nullptr : &timeline.checkpoints.back();
    if (previous != nullptr && !isWhole(*previous)) previous = nullptr; // damage must not stop new checkpoints
    ScanBasis basis{.covered = alsoCovered, .repository = timeline.repository, .draftName = timeline.draftName};
    if (previous != nullptr) {
        basis.previous = rootOf(*previous);
        basis.previousTime = previous->time;
        if (kind != Checkpoint::Kind::Start) basis.covered.push_back(basis.previous);
    }

    Snapshot snapshot{
        {.kind = kind, .time = std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count()}};
    auto& checkpoint = snapshot.checkpoint;
    if (isLive && kind == Checkpoint::Kind::AfterUndo) std::this_thread::sleep_for(journalDelay);
    if (std::error_code missing; isLive && exists(store.journal(), missing))
        checkpoint.journalBegin = file_size(store.journal());
    auto scanned = scanWorkTree(request, basis, trees, rules);
    snapshot.root = scanned.root;
    snapshot.isPastLimits = scanned.isPastLimits;
    snapshot.drafts = std::move(scanned.drafts);
    checkpoint.tree = snapshot.root.id.hex();

    if (isLive) std::this_thread::sleep_for(journalDelay);
    auto journal = isInRun ? std::optional(RunJournal::read(store, timeline)) : std::nullopt;
    if (isLive) checkpoint.journalEnd = journal->records.size();
    if (!isInRun && request.isRunning) journal.emplace(); // a run without checkpoints
    if (journal && !isLive)
        journal->guardsEnded = request.guardsEnded != 0 ? request.guardsEnded : RunJournal::unknownTime;
    if (previous == nullptr) return snapshot;
    snapshot.authors = findAuthors(journal, *previous, basis.previous, snapshot.root, trees);
    trees.compare(basis.previous, snapshot.root, [&](const std::string& path, const Entry& before, const Entry& after) {
        if ((before.isFile() || after.isFile()) && !isGitData(path)) ++checkpoint.changedFiles;
    });
    return snapshot;
}

Checkpoint History::record(const Snapshot& snapshot) {
    auto& checkpoint = timeline.checkpoints.emplace_back(snapshot.checkpoint);
    checkpoint.id = timeline.nextId++;
    checkpoint.authors = snapshot.authors.store(objects);
    if (isScratch) return checkpoint;
    objects.commit();
    store.write(timeline);
    return checkpoint;
}

void History::closeInterruptedRun() {
    if (timeline.isRunOpen() && !request.isRunning) record(capture(Checkpoint::Kind::Stop));
}

void History::prune() {
    try {
        applyRetention(request, timeline, trees);
    } catch (const Error&) { // NOLINT(bugprone-empty-catch): as on a full disk. The next checkpoint tries again.
    }
}

std::vector<Checkpoint> History::between(int64_t first, int64_t last) const {
    auto found = timeline.checkpoints;
    std::erase_if(found, [&](const Checkpoint& checkpoint) { return checkpoint.id < first || checkpoint.id > last; });
    return found;
}

std::vector<Checkpoint> History::resolve(const ChangeRange& range) {
    const auto* start = range.from.empty() ? timeline.last(Checkpoint::Kind::Start) : &timeline.find(range.from);
    if (start == nullptr) throw Error("no run has a checkpoint here yet. `airlock checkpoints` lists what there is.");
    const auto* end = !range.to.empty()                             ? &timeline.find(range.to)
                      : range.from.empty() && !timeline.isRunOpen() ? timeline.last(Checkpoint::Kind::Stop)
                                                                    : nullptr;
    if (end != nullptr && end->id < start->id) {
        throw Error("checkpoint " + std::to_string(end->id) + " is older than checkpoint " + std::to_string(start->id) +
                    ". Name the older one with --from, and the newer one with --to.");
    }
    auto found = between(start->id, end == nullptr ? INT64_MAX : end->id);
    if (end != nullptr) return found;
    const auto present = capture(Checkpoint::Kind::Manual, {rootOf(*start)});
    found.emplace_back(present.checkpoint).authors = present.authors.store(objects);
    return found;
}

std::vector<PathNote> History::leftOutOf(const Entry& root) {
    std::vector<PathNote> notes;
    trees.walk(root, [&](const std::string& path, const Entry& entry) {
        if (entry.omission != Omission::None && notes.size() < maxLeftOutNames)
            notes.push_back({path, reasonFor(entry.omission)});
        return entry.omission == Omission::None;
    });
    return notes;
}

bool isSelected(const std::string& path, const std::vector<std::string>& selected) {
    return selected.empty() || std::ranges::any_of(selected, [&](const std::string& outer) {
               return path.starts_with(outer) && (path.size() == outer.size() || path[outer.size()] == '/');
           });
}

Authors authorsOf(std::span<const Checkpoint> checkpoints, const Objects& objects) {
    Authors authors;
    for (const auto& checkpoint : checkpoints.subspan(1)) authors.append(Authors::of(checkpoint, objects));
    return authors;
}

} // namespace airlock::snapshot
