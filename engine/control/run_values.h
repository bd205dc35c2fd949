// What a client and a sandbox's service tell each other about a run.
#pragma once

#include "engine/base/failure.h"
#include "engine/base/log.h"
#include "engine/setup/learned_rules.h"

#include <chrono>

namespace airlock {

struct StartRequest {
    /// Absolute, and free of symlinks.
    std::filesystem::path project;
    /// These three have the same meaning as in ConfigSources.
    std::optional<PolicyMode> policy;
    std::optional<std::string> image;
    std::optional<std::string> agent;
    /// With an agent, its arguments. Empty for the image's own command.
    std::vector<std::string> command;
    /// The agent keeps its own permission prompts.
    bool asks = false;
    /// These six have the same meaning as in StartOptions.
    std::string directory;
    std::filesystem::path typedIn;
    bool offline = false;
    bool reset = false;
    bool learn = false;
    LogLevel logLevel = LogLevel::Info;
    std::chrono::steady_clock::time_point began = std::chrono::steady_clock::now();
    /// Measured from `began`.
    std::optional<std::chrono::milliseconds> timeout;
    /// The report's file, or empty.
    std::filesystem::path report;
    bool failOnDeny = false;
    /// The sandbox does not stop when its command ends, for as long as it has an owner or a terminal that runs.
    bool outlivesCommand = false;
    /// Once the command runs, the loss of the owner detaches the sandbox rather than stops it.
    bool outlivesOwner = false;
    /// Empty for the project's own sandbox.
    std::string task;
    /// As in ConfigSources.
    bool isForEditor = false;
};

/// A process on a terminal that the service holds.
struct HeldTerminal {
    /// 0 for the sandbox's command.
    uint32_t id = 0;
    std::vector<std::string> command;
};

struct ServiceStatus {
    enum class Phase : uint8_t { Planning, Booting, Running, Stopping };

    Phase phase = Phase::Planning;
    /// Empty if it is not in the list of sandboxes.
    std::string name;
    /// The pid that the sandbox's lifetime is tied to: the owner's, or the service's once detached.
    int process = 0;
    bool isDetached = false;
    /// Empty until it has been launched.
    std::vector<std::string> command;
    bool hasTerminal = false;
    bool hasCommandEnded = false;
    size_t waitingApprovals = 0;
    /// 0 until the guest has reported it.
    uint64_t memoryUsed = 0;
    /// Unset while the command runs, and if its exit code was lost.
    std::optional<int> commandCode;
    /// As in the StartRequest.
    bool outlivesCommand = false;
    /// The terminals that have not been closed, whether or not their process still runs.
    std::vector<HeldTerminal> terminals;
};

struct RunResult {
    /// The exit code for the client.
    int code = 0;
    std::optional<Failure> failure;
    /// Set if the timeout ended the run.
    std::optional<std::chrono::milliseconds> timeout;
    /// A summary of the denied traffic. With --fail-on-deny, it explains the exit code.
    std::string summary;
    bool isSummaryAnError = false;
    /// After a learning run whose command has run.
    std::optional<LearnedRules> learned;
    /// Errors after the run, such as a failure to write the report.
    std::vector<std::string> laterErrors;
    /// A few lines on what the run has changed in the project. Empty if that is nothing, or is not known.
    std::string changes;
};

enum class OutputStream : uint8_t { Terminal, StandardOutput, StandardError };

struct OutputChunk {
    OutputStream stream = OutputStream::Terminal;
    std::string bytes;
};

/// What is left of a detached run that has ended.
struct StoredRun {
    RunResult result;
    std::vector<OutputChunk> output;
    /// The notices that no client has received.
    std::vector<Event> notices;

    /// Returns nullopt if the file does not exist. Throws Error if it is damaged, or from a later airlock.
    static std::optional<StoredRun> read(const std::filesystem::path& file);
    void write(const std::filesystem::path& file) const;
};

} // namespace airlock
