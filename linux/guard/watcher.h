// Passes on what the host changes in the share, for the guest's caches and its file watchers.
//
// A directory is watched from just before the guest first learns of it. So nothing in the guest's cache is ever
// unwatched, the start walks no tree, and a directory that the guest never enters takes no watch.
#pragma once

#include "linux/guard/change_queue.h"
#include "linux/guard/directory_watches.h"
#include "linux/guard/echo_filter.h"
#include "linux/guard/guard_options.h"

#include <poll.h>

#include "linux/guard/journal.h"
#include <set>

namespace airlock::guard {

class Watcher {
public:
    /// Whether the guest may know of an entry.
    using Visibility = std::function<bool(const std::string& path, bool isDirectory)>;

    /// Without a descriptor for the changes in `options`, it does nothing.
    Watcher(const ShareTree& tree, const GuardOptions& options, Journal& journal, Visibility shows);

    /// The server is about to look up an entry. `handle` opens the directory that holds it.
    void noteLookup(const std::string& path, const std::string& handle);
    void noteListing(const std::string& directory, const std::string& handle);
    /// For an entry that the guest now sees, although nothing has changed on the host.
    void noteAppearance(const std::string& path);

    /// Call the first when the server makes any call, and the second before one that changes files goes on.
    void endLastCall();
    void expect(std::span<const ExpectedEvent> events);

    /// Call catchUp() when one of these is ready. If it is watching and the first is negative, call it soon.
    std::array<pollfd, 2> descriptors() const;
    bool isWatching() const { return watches.has_value(); }
    void catchUp();

private:
    struct Event {
        int watch;
        uint32_t mask;
        uint32_t cookie;
        std::string name;
    };
    /// An event in a directory that is still watched.
    struct Change {
        ChangeHeader header;
        std::string path;
        bool isVisible;
    };

    void watch(const std::string& path, const std::string& handle);
    std::vector<Event> readEvents() const;
    std::optional<Change> locate(const Event& event) const;
    void handle(const Event& event);
    void handleRename(const Event& from, const Event& to);
    /// For when it has lost track: the guest drops its caches, and its lookups bring the watches back.
    void startOver();
    void passOn(const Change& change);
    void noteUnwatched(const char* cause);

    const ShareTree& tree;
    Journal& journal;
    Visibility shows;
    /// Empty if it does nothing.
    std::optional<DirectoryWatches> watches;
    ChangeQueue queue;
    EchoFilter echoes;
    std::set<dev_t> devices;
};

} // namespace airlock::guard
