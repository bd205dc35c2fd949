// Maps a blocked system call to the files that it affects, and the FileGuard's decision to the call's result.
#pragma once

#include "linux/guard/file_guard.h"
#include "linux/guard/host_locks.h"
#include "linux/guard/stopped_call.h"
#include "linux/guard/syscall_filter.h"

namespace airlock::guard {

class SyscallCheck {
public:
    /// `placeholder` occupies the free draft slots, so that the server's own descriptors never get those numbers.
    SyscallCheck(const GuardOptions& options, int placeholder);

    /// Returns nothing to let the call proceed. Otherwise returns the call's result, or a negated errno.
    std::optional<int64_t> check(const StoppedCall& call);
    /// Runs timed work. Returns whether to call it again soon.
    bool tick();
    Watcher& changes() { return watcher; }

private:
    using Result = std::optional<int64_t>;

    /// Consumes the events of the guard's own changes, so that they are not mistaken for the host's.
    void settleOwnChanges();
    Result dispatch(const StoppedCall& call);
    Result checkOpen(const StoppedCall& call);
    Result checkStartupOpen(const StoppedCall& call, int pathIndex);
    Result checkAttributes(const StoppedCall& call);
    Result checkLink(const StoppedCall& call);
    Result checkRename(const StoppedCall& call);
    Result checkWrite(const StoppedCall& call, int descriptor);
    Result readAttribute(const StoppedCall& call);
    Result list(const StoppedCall& call);
    Result useDraft(const StoppedCall& call);
    Result openDraft(const StoppedCall& call, std::optional<Draft> draft);

    /// Records that the call will cause this event if it proceeds, and returns the path.
    std::string raising(uint32_t mask, std::string path);
    std::string pathInShare(const std::string& target);
    /// The path that a pair of arguments names: a directory descriptor, and the name that follows it.
    std::string entryAt(const StoppedCall& call, int directoryIndex);
    /// The same for a file that exists, which the server may also name through /proc/self/fd or by an empty name.
    OpenFile fileAt(const StoppedCall& call, int directoryIndex);
    OpenFile fileOf(const StoppedCall& call, int descriptor);

    ShareTree tree;
    Reporter reporter;
    Journal journal;
    FileGuard guard;
    Watcher watcher;
    HostLocks locks{guard, watcher, reporter};
    std::string root;
    int placeholder;
    std::array<std::optional<Draft>, draftSlots> drafts;
    /// The current call's action, for reports.
    const char* action = "";
    std::vector<ExpectedEvent> events;
};

} // namespace airlock::guard
