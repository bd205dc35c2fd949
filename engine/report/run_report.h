// What a run did on the network and in the project, as a summary for the user and as a report file for CI.
#pragma once

#include "engine/report/traffic_summary.h"
#include "engine/review/changes.h"

namespace airlock {

class PinnedFile;

struct RunReport {
    std::string project;
    std::string image;
    std::vector<std::string> command;
    PolicyMode mode = PolicyMode::AllowAlways;
    std::chrono::system_clock::time_point began = std::chrono::system_clock::now();
    /// airlock's own exit code, and the command's if it got that far.
    int code = 0;
    std::optional<int> commandCode;
    bool timedOut = false;
    /// Why airlock itself failed, if it did.
    std::string error;
    TrafficSummary traffic;
    /// Empty for the project's own sandbox.
    std::string task;
    /// Nullopt without checkpoints.
    std::optional<Changes> changes;

    /// A few lines on what was denied, with the TOML that would allow it. Empty if nothing was.
    std::string summary() const;
    /// Writes Markdown if the file has a Markdown extension, and JSON otherwise.
    void write(const PinnedFile& file) const;

private:
    std::string json() const;
    std::string markdown() const;
};

} // namespace airlock
