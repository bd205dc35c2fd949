// Files that the host generates for one run. They are kept in memory, in /airlock/etc.
#pragma once

#include "schema/supervisor.capnp.h"

#include <kj/io.h>

namespace airlock::guest {

/// Also removes the symlinks that earlier boots made for other files. A file that cannot be placed is logged as a
/// warning. Call it inside the container's root, before any share is mounted.
void placeGeneratedFiles(capnp::List<rpc::GeneratedFile>::Reader files, rpc::User::Reader user, int helper);

/// Returns the `helper` for placeGeneratedFiles(): a detached mount of this program. Call it before the container's
/// root is entered.
kj::AutoCloseFd takeHelper();

} // namespace airlock::guest
