// A mounted file that is too large to copy, and so is shared. The guest keeps the file that it got at the start, even
// if the host then saves another one under that name.
#pragma once

#include "engine/sandbox/files/unsaved_files.h"

#include <kj/io.h>

namespace airlock {

class LargeFile {
public:
    LargeFile(const SharedPath& shared, const SandboxPlan& plan, EventSink& events);

    /// Warns once the host has replaced it.
    void check();
    /// Saves a copy of the guest's file if the host has replaced it and the guest has written to it since.
    void finish();

private:
    const Share& share;
    UnsavedFiles unsaved;
    kj::AutoCloseFd original;
    /// The file's size and mtime at the last check before it was replaced.
    std::string written;
    bool isReplaced = false;
};

} // namespace airlock
