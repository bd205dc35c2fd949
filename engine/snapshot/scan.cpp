#include "engine/snapshot/scan.h"

#include "engine/base/error.h"
#include "engine/base/system.h"

#include <algorithm>
#include <set>

namespace airlock::snapshot {
namespace {

constexpr size_t maxScannedEntries = 1'000'000;
constexpr size_t maxScanDepth = 100;
/// An ignored directory with more than this is left out.
constexpr size_t maxIgnoredEntries = 2000;
constexpr uint64_t maxIgnoredBytes = 200 << 20;
constexpr int maxReadAttempts = 3;
constexpr uint64_t smallFileBytes = 256 << 10;
constexpr int64_t nanosecondsPerSecond = 1'000'000'000;

using Kind = Entry::Kind;

struct Node {
    Entry entry;
    std::vector<Node> children;
    /// Its content is in the store already.
    bool isStored = false;
    /// Totals for everything below it, as far as it was scanned.
    size_t entries = 1;
    uint64_t bytes = 0;

    bool isLarge() const { return entries > maxIgnoredEntries || bytes > maxIgnoredBytes; }
};

/// A directory's place in the work tree and in earlier checkpoints.
struct Place {
    std::string path;
    Entry previous;
    std::vector<Entry> covered;
    size_t depth = 0;
    /// The omission of a parent directory. If set, only names that are already known are scanned.
    Omission inherited = Omission::None;
};

/// Scans in two passes. The first reads only metadata, to decide what to leave out before any content is read.
class Scanner {
public:
    Scanner(const SnapshotRequest& request, const ScanBasis& basis, Trees& trees, IgnoreRules& rules)
        : request(request), basis(basis), trees(trees), rules(rules) {}

    ScanResult run() {
        const Directory top(request.workTree);
        Node root{Entry::root({})};
        look(root, top, {"", basis.previous, basis.covered});
        std::error_code missing;
        if (is_directory(basis.repository, missing)) {
            outer.emplace(basis.repository);
            Node node{Entry::of(std::string(outerRepositoryName), *outer->status("."))};
            node.entry.inode = outer->status(".")->st_ino;
            look(node, *outer, placeOf({"", basis.previous, basis.covered}, node.entry.name));
            const auto nameOf = [](const Node& each) -> const std::string& { return each.entry.name; };
            const auto position = std::ranges::lower_bound(root.children, node.entry.name, {}, nameOf);
            root.children.insert(position, std::move(node));
        }
        if (root.entry.omission != Omission::None)
            throw Error("cannot list " + request.workTree.string() + ": " + reasonFor(root.entry.omission));
        keepToBudget(root);
        store(root, top, "");
        return {root.entry, std::move(drafts), isPastLimits};
    }

private:
    Place placeOf(const Place& parent, const std::string& name) {
        Place place{childPath(parent.path, name), trees.child(parent.previous, name), {}, parent.depth + 1};
        for (const auto& directory : parent.covered) {
            if (auto entry = trees.child(directory, name); entry.is(Kind::Directory))
                place.covered.push_back(std::move(entry));
        }
        return place;
    }

    void look(Node& node, const Directory& directory, const Place& place) {
        const auto omission = place.inherited != Omission::None ? place.inherited : lookAtAll(node, directory, place);
        if (omission == Omission::None) return;
        isPastLimits = isPastLimits || omission == Omission::TooMany;
        node.children.clear();
        const auto own = directory.status(".");
        node.entry.omission = omission;
        if (own) node.entry.modified = os::changedAt(*own);
        if (omission == Omission::Unreadable) return;
        for (const auto& name : knownNames(place)) addChild(node, directory, place, name);
    }

    /// Returns the reason if the directory cannot be scanned in full.
    Omission lookAtAll(Node& node, const Directory& directory, const Place& place) {
        if (place.depth > maxScanDepth) return Omission::TooDeep;
        // A directory stays out, whatever the guest does to the ignore rules, for as long as it is large.
        const bool wasLeftOut =
            place.previous.is(Kind::Directory) && place.previous.omission == Omission::LargeIgnoredTree;
        if (const auto own = wasLeftOut ? directory.status(".") : std::nullopt;
            own && os::changedAt(*own) == place.previous.modified && rules.matches(place.path, true)) {
            node.entries += maxIgnoredEntries;
            return Omission::LargeIgnoredTree;
        }
        const size_t before = scanned;
        const auto names =
            directory.names(maxScannedEntries - (place.path.empty() ? 0 : std::min(scanned, maxScannedEntries)));
        if (!names) return errno == E2BIG ? Omission::TooMany : Omission::Unreadable;
        scanned += names->size();
        node.children.reserve(names->size());
        bool isSettled = place.path.empty() || isGitData(place.path);
        for (const auto& name : *names) {
            addChild(node, directory, place, name);
            if (isSettled || !node.isLarge()) continue;
            isSettled = true;
            if (!(wasLeftOut && !basis.covered.empty()) && !rules.matches(place.path, true)) continue;
            scanned = before;
            return Omission::LargeIgnoredTree;
        }
        return Omission::None;
    }

    std::set<std::string> knownNames(const Place& place) {
        std::set<std::string> names;
        if (place.depth <= maxScanDepth) {
            for (auto& name : rules.trackedIn(place.path)) names.insert(std::move(name));
        }
        for (const auto& directory : place.covered) {
            for (const auto& entry : trees.list(directory)) names.insert(entry.name);
        }
        return names;
    }

    void addChild(Node& parent, const Directory& directory, const Place& place, const std::string& name) {
        if (name == basis.draftName) return drafts.push_back(childPath(place.path, name));
        if (place.path.empty() && name == outerRepositoryName) return;
        const auto status = directory.status(name);
        if (!status && errno == ENOENT) {
            if (parent.entry.omission != Omission::None) parent.children.push_back({{.name = name}});
            return;
        }
        Node node{status ? Entry::of(name, *status) : Entry{name, Kind::File, Omission::Unreadable}};
        if (node.entry.is(Kind::Directory)) {
            auto inner = placeOf(place, name);
            if (std::ranges::contains(request.skipped, inner.path)) return;
            inner.inherited = parent.entry.omission;
            const auto opened = directory.child(name);
            opened ? look(node, *opened, inner) : void(node.entry.omission = Omission::Unreadable);
        } else if (status && (node.entry.is(Kind::File) || node.entry.is(Kind::Symlink))) {
            lookAtFile(node, place);
        }
        parent.entries += node.entries;
        parent.bytes += node.bytes;
        parent.children.push_back(std::move(node));
    }

    void lookAtFile(Node& node, const Place& place) {
        auto& entry = node.entry;
        if (entry.is(Kind::File) && entry.size > request.maxFileBytes && !isGitData(place.path)) {
            entry.omission = Omission::LargeFile;
            return;
        }
        node.bytes = entry.size;
        const auto known = trees.child(place.previous, entry.name);
        // A second write within one tick of the file system's clock leaves the times as they are.
        const int64_t tick =
            entry.changed % nanosecondsPerSecond == 0 ? 2 * nanosecondsPerSecond : nanosecondsPerSecond / 50;
        node.isStored = known.kind == entry.kind && !known.lacksContent() && known.stamp() == entry.stamp() &&
                        known.changed == entry.changed && entry.changed < basis.previousTime - tick &&
                        trees.objects.contains(known.id);
        if (node.isStored) entry.id = known.id;
    }

    /// Limits one checkpoint to about half of the store. Files that are already stored stay, so new files cannot push
    /// them out. Small files, which are most of the work, get extra room.
    void keepToBudget(Node& root) {
        std::vector<Node*> unread;
        uint64_t used = 0;
        const auto gather = [&](this const auto& self, Node& node) -> void {
            if (node.entry.is(Kind::File) && !node.entry.lacksContent())
                node.isStored ? void(used += node.bytes) : unread.push_back(&node);
            for (auto& child : node.children) self(child);
        };
        gather(root);
        std::ranges::stable_sort(unread, {}, &Node::bytes);
        for (auto* node : unread) {
            used = std::min(used + node->bytes, request.maxStoreBytes);
            const uint64_t budget = request.maxStoreBytes / 8 * (node->bytes <= smallFileBytes ? 5 : 4);
            if (used > budget && node->bytes > 0) {
                node->entry.omission = Omission::OverBudget;
                isPastLimits = true;
            }
        }
    }

    static bool needsReading(const Node& node) {
        if (node.entry.is(Kind::Directory)) return std::ranges::any_of(node.children, needsReading);
        return !node.isStored && !node.entry.lacksContent() &&
               (node.entry.is(Kind::File) || node.entry.is(Kind::Symlink));
    }

    /// Without `directory`, nothing in it is read.
    void store(Node& node, const std::optional<std::reference_wrapper<const Directory>>& directory,
               const std::string& path) {
        Listing listing;
        listing.reserve(node.children.size());
        for (auto& child : node.children) {
            auto& entry = child.entry;
            if (entry.is(Kind::Directory)) {
                const auto inner = childPath(path, entry.name);
                const auto opened = !directory || !needsReading(child) ? std::nullopt
                                    : inner == outerRepositoryName     ? outer->child(".")
                                                                       : directory->get().child(entry.name);
                opened ? store(child, *opened, inner) : store(child, std::nullopt, inner);
            } else if (needsReading(child) && !(directory && read(entry, *directory, path))) {
                if (!directory || errno == ENOENT) entry = {.name = entry.name};
                if (entry.exists())
                    entry = {entry.name, Kind::File,  Omission::Unreadable, entry.mode,
                             entry.size, entry.inode, entry.modified,       entry.changed};
            }
            if (entry.exists() || node.entry.omission != Omission::None) listing.push_back(std::move(entry));
        }
        node.children = {};
        node.entry.id = trees.add(listing);
    }

    bool read(Entry& entry, const Directory& directory, const std::string& path) {
        if (entry.is(Kind::Symlink)) {
            const auto target = directory.readSymlink(entry.name);
            if (target) entry.id = trees.objects.add(*target);
            return target.has_value();
        }
        const bool isCompressed = path.contains("/objects/") && isGitData(path);
        const uint64_t mostBytes = std::max(entry.size, request.maxFileBytes);
        for (int attempt = 1;; ++attempt) {
            const auto file = directory.openFile(entry.name);
            const auto added = file.get() < 0 ? std::nullopt : trees.objects.addFile(file, mostBytes, !isCompressed);
            struct stat status{};
            if (!added || fstat(file, &status) != 0) return false;
            const auto now = Entry::of(entry.name, status);
            const bool isSteady =
                now.stamp() == entry.stamp() && now.changed == entry.changed && now.size == added->second;
            entry = now;
            if (!isSteady && attempt < maxReadAttempts) continue;
            std::tie(entry.id, entry.size) = *added;
            if (!isSteady) entry.changed = 0;
            return true;
        }
    }

    const SnapshotRequest& request;
    const ScanBasis& basis;
    Trees& trees;
    IgnoreRules& rules;
    std::optional<Directory> outer;
    size_t scanned = 0;
    bool isPastLimits = false;
    std::vector<std::string> drafts;
};

} // namespace

ScanResult scanWorkTree(const SnapshotRequest& request, const ScanBasis& basis, Trees& trees, IgnoreRules& rules) {
    return Scanner(request, basis, trees, rules).run();
}

} // namespace airlock::snapshot
