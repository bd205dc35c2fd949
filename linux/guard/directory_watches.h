// The inotify watches on a share's directories, and the path of each.
#pragma once

#include "linux/guard/share_tree.h"

#include <map>
#include <unordered_map>

namespace airlock::guard {

class DirectoryWatches {
public:
    struct Watch {
        int number = 0;
        ino_t inode = 0;
    };
    using Entry = std::pair<const std::string, Watch>;

    DirectoryWatches();

    /// Negative if the host has no inotify instance left.
    int descriptor() const { return inotify; }
    const Entry* find(int number) const;
    const Watch* find(const std::string& path) const;

    /// Watches the directory that `handle` opens. Returns the watch's number, or a negated errno.
    int add(const std::string& handle) const;
    /// Records a watch's path. If that exceeds a limit, it removes the watch and returns the cause.
    const char* record(const std::string& path, Watch watch);
    /// Both also apply to subdirectories. move() returns false if the longer paths exceeded a limit.
    bool move(const Move& move);
    void remove(const std::string& path);
    /// Removes each watch whose path no longer refers to the watched directory.
    void removeMisplaced(const ShareTree& tree);

private:
    using Paths = std::map<std::string, Watch>;

    std::vector<std::pair<std::string, Watch>> takeBelow(const std::string& path);
    Watch take(Paths::iterator entry);

    kj::AutoCloseFd inotify;
    /// Half of fs.inotify.max_user_watches, so that editors on the host keep working.
    size_t allowance = SIZE_MAX;
    Paths paths;
    std::unordered_map<int, Paths::iterator> numbers;
    size_t pathBytes = 0;
};

} // namespace airlock::guard
