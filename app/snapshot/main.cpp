// airlock-snapshot: reads one request of engine/review/protocol.h from stdin, and writes its reply to stdout.

#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/review/json_fields.h"
#include "engine/snapshot/actions.h"
#include "engine/snapshot/libgit.h"

#include <csignal>
#include <iostream>
#include <sys/resource.h>
#include <unistd.h>

namespace {

/// Hostile git data can request any amount of memory. Sanitizer builds reserve more than this limit, so they have none.
void limitMemory() {
#if !__has_feature(address_sanitizer) && !__has_feature(thread_sanitizer)
    constexpr rlim_t maxBytes = rlim_t{4} << 30;
    const rlimit limit{maxBytes, maxBytes};
    setrlimit(RLIMIT_DATA, &limit);
#endif
}

} // namespace

int main() {
    using namespace airlock;
    prepareDescriptors();
    limitMemory();
    signal(SIGXFSZ, SIG_IGN); // then the write fails, as on a full disk
    snapshot::setUpLibgit();
    SnapshotReply reply;
    try {
        SnapshotRequest request;
        fromJson(jsonObjectIn({std::istreambuf_iterator<char>(std::cin), {}}), request);
        reply = snapshot::perform(request);
    } catch (...) {
        reply.error = describeCurrentException();
    }
    std::cout << jsonLine(toJson(reply).toObject()) << std::flush;
    return std::cout.good() ? 0 : 1;
}
