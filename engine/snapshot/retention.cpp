#include "engine/snapshot/retention.h"

#include "engine/base/error.h"
#include "engine/snapshot/history.h"

#include <algorithm>
#include <fcntl.h>
#include <set>
#include <unordered_set>

namespace airlock::snapshot {
namespace {

namespace fs = std::filesystem;
using IdSet = std::unordered_set<ObjectId, ObjectId::Hash>;

/// Each checkpoint adds a pack, and each lookup asks every pack.
constexpr size_t maxPacks = 48;
constexpr uint64_t smallPackBytes = 16 << 20;

/// The ids of the checkpoints that may be dropped, in the order in which to drop them.
std::vector<int64_t> dropOrder(const Timeline& timeline, bool keepsFirst) {
    using enum Checkpoint::Kind;
    const auto& all = timeline.checkpoints;
    const auto* start = timeline.last(Start);
    std::set<const Checkpoint*> kept{start, &all.back(), keepsFirst ? all.data() : nullptr};
    for (const auto kind : {Stop, BeforeUndo, AfterUndo}) {
        if (const auto* last = timeline.last(kind); last != nullptr && (start == nullptr || last->id > start->id))
            kept.insert(last);
    }
    const auto isIdleRun = [&](size_t at) {
        return at + 1 < all.size() && all[at].kind == Start && all[at + 1].kind == Stop && all[at + 1].authors.empty();
    };
    std::multimap<int, int64_t> ranked;
    for (size_t at = 0; at < all.size(); ++at) {
        const bool isIdle = isIdleRun(at) || (at > 0 && isIdleRun(at - 1));
        if (!kept.contains(&all[at])) ranked.emplace(isIdle ? 0 : all[at].name.empty() ? 1 : 2, all[at].id);
    }
    std::vector<int64_t> order;
    for (const auto& [rank, id] : ranked) order.push_back(id);
    return order;
}

class Pruner {
public:
    Pruner(const SnapshotRequest& request, Timeline& timeline, Trees& trees)
        : request(request), store(request.store), timeline(timeline), trees(trees) {}

    void run() {
        auto order = dropOrder(timeline, request.keepsFirst);
        const size_t count = timeline.checkpoints.size();
        size_t dropped = std::min<size_t>(order.size(), count - std::min<size_t>(count, request.maxCheckpoints));
        const bool isTooLarge = store.size() > request.maxStoreBytes;
        if (isTooLarge) dropped = std::max(dropped, order.size() - countThatFits(order));
        for (size_t at = 0; at < dropped; ++at) drop(order[at]);
        if (dropped > 0) {
            trees.objects.commit();
            store.write(timeline);
        }
        if (isTooLarge || childrenOf(store.packs()).size() > 2 * maxPacks) collectGarbage(isTooLarge);
    }

private:
    /// The next checkpoint takes over the authors of its changes.
    void drop(int64_t id) {
        auto& all = timeline.checkpoints;
        const auto gone = std::ranges::find(all, id, &Checkpoint::id);
        auto& next = gone[1];
        try {
            auto authors = Authors::of(*gone, trees.objects);
            authors.append(Authors::of(next, trees.objects));
            next.authors = gone == all.begin() ? "" : authors.store(trees.objects);
        } catch (const Error&) {
            next.authors.clear();
        }
        all.erase(gone);
    }

    /// Calls `found` for each of its objects that is not in `live` yet. A damaged checkpoint keeps what can be reached.
    void mark(const Checkpoint& checkpoint, IdSet& live, const std::function<void(const ObjectId&)>& found) {
        const auto add = [&](const ObjectId& id) {
            if (live.insert(id).second) found(id);
        };
        const auto visit = [&](const std::string&, const Entry& entry) {
            add(entry.id);
            if (entry.size > chunkBytes && !entry.lacksContent())
                std::ranges::for_each(trees.objects.chunksOf(entry.id, entry.size), add);
            // Tracked apart from `live`, since a file may have the same bytes as a listing.
            return entry.is(Entry::Kind::Directory) && entered.insert(entry.id).second;
        };
        try {
            if (!checkpoint.authors.empty()) add(ObjectId::parse(checkpoint.authors));
            if (const auto root = History::rootOf(checkpoint); visit("", root)) trees.walk(root, visit);
        } catch (const Error&) {
            entered.clear();
        }
    }

    /// How many from the end of `order` can stay. It leaves a quarter free, so that this is not needed each time.
    size_t countThatFits(const std::vector<int64_t>& order) {
        std::unordered_map<ObjectId, uint64_t, ObjectId::Hash> sizes;
        for (const auto& [index, objects] : readIndexes()) {
            for (const auto& object : objects) sizes[object.id] = object.size;
        }
        IdSet live;
        uint64_t bytes = 0;
        const auto weigh = [&](const ObjectId& id) { bytes += sizes[id]; };
        for (const auto& checkpoint : timeline.checkpoints) {
            if (!std::ranges::contains(order, checkpoint.id)) mark(checkpoint, live, weigh);
        }
        size_t fitting = 0;
        for (auto id = order.rbegin(); id != order.rend(); ++id, ++fitting) {
            mark(*std::ranges::find(timeline.checkpoints, *id, &Checkpoint::id), live, weigh);
            if (bytes > request.maxStoreBytes / 4 * 3) break;
        }
        return fitting;
    }

    std::map<fs::path, std::vector<PackedObject>> readIndexes() const {
        std::map<fs::path, std::vector<PackedObject>> indexes;
        for (const auto& file : childrenOf(store.packs())) {
            try {
                if (file.extension() == ".idx") indexes[file] = readPackIndex(file);
            } catch (const std::runtime_error&) {
                indexes[file]; // nothing can be read from it
            }
        }
        return indexes;
    }

    /// Moves what is still used out of the packs that are small or mostly unused.
    void collectGarbage(bool isThorough) {
        IdSet live;
        entered.clear();
        for (const auto& checkpoint : timeline.checkpoints) mark(checkpoint, live, [](const ObjectId&) {});
        std::optional<PackWriter> merged;
        std::set<fs::path> kept;
        for (auto& [index, objects] : readIndexes()) {
            const auto pack = fs::path(index).replace_extension(".pack");
            uint64_t used = 0;
            uint64_t unused = 0;
            for (const auto& object : objects) (live.contains(object.id) ? used : unused) += object.size;
            if (used > smallPackBytes && unused < (isThorough ? used / 8 : used)) {
                kept.insert({index, pack});
            } else if (used > 0) {
                const auto file = openFile(pack, O_RDONLY);
                if (!merged) merged.emplace(store.packs());
                for (const auto& object : objects) {
                    if (live.contains(object.id) && !merged->contains(object.id)) merged->copy(object, file);
                }
            }
        }
        if (merged) {
            auto index = merged->finish();
            kept.insert(index);
            kept.insert(index.replace_extension(".pack"));
        }
        auto files = childrenOf(store.packs());
        std::ranges::sort(files); // an index is deleted before its pack
        for (const auto& file : files) {
            if (!kept.contains(file)) fs::remove(file);
        }
    }

    const SnapshotRequest& request;
    const CheckpointStore store;
    Timeline& timeline;
    Trees& trees;
    IdSet entered;
};

} // namespace

void applyRetention(const SnapshotRequest& request, Timeline& timeline, Trees& trees) {
    Pruner(request, timeline, trees).run();
}

} // namespace airlock::snapshot
