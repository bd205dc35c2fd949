#include "app/service/run_account.h"

#include "engine/base/error.h"
#include "engine/report/exit_codes.h"
#include "engine/review/change_text.h"

namespace airlock {

RunAccount::RunAccount(const StartRequest& request, const ConfigSources& sources) : request(request), sources(sources) {
    report.project = request.project;
    report.task = request.task;
    report.command = request.command;
    report.began -= std::chrono::floor<std::chrono::microseconds>(std::chrono::steady_clock::now() - request.began);
}

void RunAccount::pinReportFile() {
    if (!request.report.empty()) reportFile.emplace(request.report);
}

void RunAccount::publish(const Event& event) {
    report.traffic.publish(event);
    if (const auto* status = std::get_if<StatusEvent>(&event)) report.mode = status->mode;
}

void RunAccount::noteFailure(Failure noted) {
    if (!failure) failure = std::move(noted);
}

RunResult RunAccount::close(int signal) {
    RunResult result{.failure = failure, .summary = report.summary()};
    if (report.changes) result.changes = summaryOfRun(*report.changes, request.task);
    const int ofSignal = signal == 0 ? exitFailure : 128 + signal;
    result.code = failure ? exitCodeOf(*failure, ofSignal) : report.commandCode.value_or(ofSignal);
    if (failure) report.error = failure->text();
    if (report.timedOut) {
        result.timeout = request.timeout;
        result.code = exitTimedOut;
    } else if (request.failOnDeny && report.error.empty() && report.traffic.denied.count > 0) {
        result.isSummaryAnError = true;
        result.code = exitDenied;
    }
    report.code = result.code;
    try {
        if (reportFile) report.write(*reportFile);
    } catch (...) {
        result.laterErrors.push_back(describeCurrentException());
        result.code = exitFailure;
    }
    try {
        if (request.learn && report.commandCode) result.learned = LearnedRules::from(report.traffic, sources);
    } catch (...) { // the exit code stays the one in the report
        result.laterErrors.push_back(describeCurrentException());
    }
    return result;
}

} // namespace airlock
