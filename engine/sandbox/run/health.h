// Tells the user when a sandbox runs short of memory or of disk space, or stops answering.
#pragma once

#include "engine/events/events.h"
#include "schema/supervisor.capnp.h"

#include <kj/timer.h>

#include <filesystem>

namespace airlock {

class Health {
public:
    Health(std::filesystem::path disk, kj::Timer& timer, EventSink& events)
        : disk(std::move(disk)), timer(timer), events(events) {}

    /// Fetches the guest's statistics, and warns about each resource that has just run low.
    kj::Promise<StatsEvent> examine(rpc::Supervisor::Client supervisor);

    /// Empty unless the host has no room for the sandbox's disk.
    std::string hostDiskError() const;

private:
    void warn(const std::string& text);
    void warnOnChange(bool& was, bool is, const std::string& text);

    const std::filesystem::path disk;
    kj::Timer& timer;
    EventSink& events;
    uint64_t memoryKills = 0;
    bool isDiskFull = false;
    bool isHostDiskFull = false;
};

} // namespace airlock
