// Collects what happens during a run, and produces its report and result.
#pragma once

#include "engine/base/pinned_file.h"
#include "engine/control/run_values.h"
#include "engine/report/run_report.h"

namespace airlock {

class RunAccount final : public EventSink {
public:
    /// Both must outlive it.
    RunAccount(const StartRequest& request, const ConfigSources& sources);

    ~RunAccount() noexcept override {}

    /// Call before the guest runs, because the guest may be able to plant symlinks on the report's path.
    void pinReportFile();
    void publish(const Event& event) override;
    /// Only the first failure is kept.
    void noteFailure(Failure noted);
    bool hasFailed() const { return failure.has_value(); }

    /// Writes the report. `signal` is the one that ended the run, or 0.
    RunResult close(int signal);

    RunReport report;

private:
    const StartRequest& request;
    const ConfigSources& sources;
    std::optional<PinnedFile> reportFile;
    std::optional<Failure> failure;
};

} // namespace airlock
