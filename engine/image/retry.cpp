#include "engine/image/retry.h"

#include "engine/base/text.h"
#include "engine/image/http.h"

#include <QDateTime>

#include <algorithm>
#include <condition_variable>

namespace airlock {
namespace {

/// An overloaded server takes longer to recover than a dropped connection.
constexpr int busyPauseFactor = 8;
/// Keeps the arithmetic on a server's number from overflowing.
constexpr qint64 longestRetryAfter = 365LL * 24 * 3600;

QDateTime httpDate(QByteArray text) {
    return QDateTime::fromString(QString::fromLatin1(text.replace("GMT", "+0000")), Qt::RFC2822Date);
}

/// Retry-After is a number of seconds or a date.
std::optional<std::chrono::seconds> retryAfterOf(const HttpResponse& response) {
    const auto text = response.header("Retry-After").trimmed();
    bool isNumber = false;
    qint64 seconds = text.toLongLong(&isNumber);
    if (!isNumber) {
        const auto until = httpDate(text);
        if (!until.isValid()) return std::nullopt;
        const auto serverTime = httpDate(response.header("Date")); // the two clocks may differ
        seconds = (serverTime.isValid() ? serverTime : QDateTime::currentDateTimeUtc()).secsTo(until);
    }
    return std::chrono::seconds(std::clamp<qint64>(seconds, 0, longestRetryAfter));
}

} // namespace

bool isBusyStatus(int status) {
    return status == 408 || status == 429 || status >= 500;
}

std::string retryAdvice(const HttpResponse& response) {
    const auto asked = retryAfterOf(response);
    return asked && asked->count() > 0 ? "Try again in " + formatDuration(*asked) + "." : "Try again later.";
}

std::optional<RetrySchedule::Duration> RetrySchedule::take(Duration pause) {
    if (used >= retries || pause > remaining) return std::nullopt;
    ++used;
    remaining -= pause;
    return pause;
}

std::optional<RetrySchedule::Duration> RetrySchedule::afterFailure() {
    return take(firstPause * (1 << used));
}

std::optional<RetrySchedule::Duration> RetrySchedule::afterBusy(const HttpResponse& response) {
    const auto asked = retryAfterOf(response);
    const Duration usual = firstPause * (1 << used);
    return take(asked ? std::max<Duration>(*asked, usual) : usual * busyPauseFactor);
}

void sleepUnlessStopped(std::chrono::milliseconds pause, const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    if (std::condition_variable_any().wait_for(lock, stop, pause, [&] { return stop.stop_requested(); }))
        throw Cancelled();
}

} // namespace airlock
