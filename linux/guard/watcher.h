// Forwards the host's changes in the share to the guest, for its caches and its file watchers.
//
// A directory's watch starts just before the guest first sees the directory. So everything in the guest's cache is
// watched, startup needs no tree walk, and a directory that the guest never enters uses no watch.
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
    /// Whether the guest may see an entry.
    using Visibility = std::function<bool(const std::string& path, bool isDirectory)>;

    /// Without a descriptor for the changes in `options`, it does nothing.
    Watcher(const ShareTree& tree, const GuardOptions& options, Journal& journal, Visibility shows);

    /// The server is about to look up an entry. `handle` opens the entry's parent directory.
    void noteLookup(const std::string& path, const std::string& handle);
    void noteListing(const std::string& directory, const std::string& handle);
    /// For an entry that the guest now sees, although nothing has changed on the host.
    void noteAppearance(const std::string& path);

    /// Call endLastCall() on every call from the server, and expect() before a call that changes files proceeds.
    void endLastCall();
    void expect(std::span<const ExpectedEvent> events);

    /// Call catchUp() when one of these is ready. If isWatching() and the first descriptor is negative, call it after a
    /// short timeout.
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
    /// Recovers from lost events: the guest drops its caches, and its next lookups restore the watches.
    void startOver();
    void passOn(const Change& change);
    void noteUnwatched(const char* cause);

    const ShareTree& tree;
    Journal& journal;
    Visibility shows;
    /// Empty if the share is not watched.
    std::optional<DirectoryWatches> watches;
    ChangeQueue queue;
    EchoFilter echoes;
    std::set<dev_t> devices;
};

} // namespace airlock::guard
