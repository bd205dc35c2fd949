// What becomes of a task's work. The task may be running.
#pragma once

#include "engine/review/snapshot_helper.h"

namespace airlock {

/// Such as "airlock/fix-login".
inline std::string branchOfTask(const std::string& task) {
    return "airlock/" + task;
}

/// Brings the task's commits and its uncommitted changes into the project's repository, as `branch`.
ApplyOutcome applyTask(const SandboxLayout& layout, const std::string& branch, const ReviewHost& host,
                       const std::stop_token& stop = {});

/// A few lines on what an apply has done, with the files to check.
std::string describeApply(const ApplyOutcome& outcome, const std::string& task, const std::string& branch);

/// What removing the task would lose, as sentences. Empty if the project has all of its work.
std::string unappliedWorkOf(const SandboxLayout& layout, const ReviewHost& host, const std::stop_token& stop = {});

} // namespace airlock
