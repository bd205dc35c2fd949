// What the guest gets to see of the host's files: the project and the mounts, less what is hidden.
#pragma once

#include "engine/config/config.h"
#include "engine/vm/machine.h"

namespace airlock {

class EventSink;

struct PlacedShare {
    Share share;
    /// Absolute, in the container.
    std::filesystem::path target;
};

struct ShareContext {
    std::filesystem::path project;
    std::filesystem::path hostHome;
    std::filesystem::path guestHome;
    /// Where a relative target starts.
    std::filesystem::path guestDirectory;
};

/// In the order in which to mount them. Creates the sources and masks that the config asks to be
/// created. The project's .airlock folder and its masks are hidden in every share that holds them.
std::vector<PlacedShare> planShares(const Config& config, const ShareContext& context, EventSink& events);

} // namespace airlock
