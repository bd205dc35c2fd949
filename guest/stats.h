// How busy the guest is, as `top`, `free` and `df` would say.
#pragma once

#include "schema/supervisor.capnp.h"

#include <vector>

namespace airlock::guest {

class StatsSampler {
public:
    /// The cores' use is since the last call.
    void sample(rpc::Stats::Builder stats, int disk);

private:
    struct Ticks {
        uint64_t busy = 0;
        uint64_t total = 0;
    };
    std::vector<Ticks> last;
};

} // namespace airlock::guest
