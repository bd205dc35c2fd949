// From a stopped system call to the files that it is about, and from the FileGuard's decision to its result.
#pragma once

#include "linux/guard/file_guard.h"
#include "linux/guard/host_locks.h"
#include "linux/guard/stopped_call.h"
#include "linux/guard/syscall_filter.h"

namespace airlock::guard {

class SyscallCheck {
public:
    /// `placeholder` fills the draft slots that are free, so that the server never comes to use one itself.
    SyscallCheck(const GuardOptions& options, int placeholder);

    /// Nothing to let the call go on. Otherwise what it is to return, or its negated errno.
    std::optional<int64_t> check(const StoppedCall& call);
    /// Does what is due. Returns whether it is to be called again soon.
    bool tick();
    Watcher& changes() { return watcher; }

private:
    using Result = std::optional<int64_t>;

    /// Keeps the events of what the guard has just done itself from passing for the host's.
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

    /// Notes that the call causes this event if it goes on, and returns the path.
    std::string raising(uint32_t mask, std::string path);
    std::string pathInShare(const std::string& target);
    /// The entry that two arguments name, with a directory's descriptor and a name.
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
    /// What the present call does, for its report.
    const char* action = "";
    std::vector<ExpectedEvent> events;
};

} // namespace airlock::guard
