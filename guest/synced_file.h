// A single host file, mounted as a copy that the host keeps in sync.
//
// A mount point cannot be renamed over, and that is how many programs save. So the copy is an
// ordinary file at the target, with whatever was there put aside until the sandbox stops. Where that
// would write into the project, or the file is read-only, the copy is mounted over the target instead.
#pragma once

#include "schema/supervisor.capnp.h"

namespace airlock::guest {

/// The first `put` creates the file.
rpc::SyncedFile::Client makeSyncedFile(rpc::FileSpec::Reader spec);

/// Removes the copies, and restores the files that they replaced. Call it at shutdown, and at boot in case of a crash.
void removeSyncedCopies();

} // namespace airlock::guest
