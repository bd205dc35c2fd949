// When to send a request again, after a failure or a response from a busy server.
#pragma once

#include <chrono>
#include <optional>
#include <stop_token>
#include <string>

namespace airlock {

class HttpResponse;

/// A timeout, a rate limit or a server error, any of which may be temporary.
bool isBusyStatus(int status);

/// A sentence for the user, with the wait that a busy server asks for.
std::string retryAdvice(const HttpResponse& response);

class RetrySchedule {
public:
    using Duration = std::chrono::milliseconds;

    /// `firstPause` doubles with each retry. `maxWait` caps the sum of the pauses.
    RetrySchedule(int retries, Duration firstPause, Duration maxWait)
        : retries(retries), firstPause(firstPause), remaining(maxWait) {}

    /// The pause before the next attempt. Nothing if no retries are left.
    std::optional<Duration> afterFailure();
    std::optional<Duration> afterBusy(const HttpResponse& response);

private:
    std::optional<Duration> take(Duration pause);

    int retries;
    Duration firstPause;
    Duration remaining;
    int used = 0;
};

/// A request to stop ends it with Cancelled.
void sleepUnlessStopped(std::chrono::milliseconds pause, const std::stop_token& stop);

} // namespace airlock
