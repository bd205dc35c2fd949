// A single file of the host's, as a copy that the host keeps in step.
//
// A mount point cannot be renamed over, and that is how many programs save. So the copy is an
// ordinary file at the target, with whatever was there put aside until the sandbox stops. Where that
// would write into the project, or the file is read-only, the copy is mounted over the target instead.
#pragma once

#include "schema/supervisor.capnp.h"

namespace airlock::guest {

/// It appears with the first `put`.
rpc::SyncedFile::Client makeSyncedFile(rpc::FileSpec::Reader spec);

/// Takes the copies away, and puts back what they stood in for: at the stop, or after a crash.
void removeSyncedCopies();

} // namespace airlock::guest
