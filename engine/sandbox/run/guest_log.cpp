#include "engine/sandbox/run/guest_log.h"

#include "engine/base/log.h"

#include <string>

namespace airlock {
namespace {

/// A longer line is split.
constexpr size_t maxLineBytes = 4096;
/// The limit for a whole run, so that a flood cannot push the host's own lines out of the log.
constexpr size_t maxGuestBytes = 4 << 20;
constexpr size_t timestampBytes = 64;

void writeLine(std::string_view line, size_t& total) {
    if (total > maxGuestBytes) return;
    total += timestampBytes + line.size();
    if (total > maxGuestBytes) return writeLog(LogLevel::Warn, "the guest logs too much: the rest is dropped");
    const auto level = line.starts_with("error ")  ? LogLevel::Error
                       : line.starts_with("warn ") ? LogLevel::Warn
                                                   : LogLevel::Debug;
    writeLog(level, "guest: " + std::string(line.substr(line.find(' ') + 1)));
}

} // namespace

// The stream ends with the VM, which is reported elsewhere.
GuestLog::GuestLog() : task(copyLines().eagerlyEvaluate([](kj::Exception&&) {})) {}

kj::Promise<void> GuestLog::copyLines() {
    std::string line;
    size_t total = 0;
    char buffer[4096];
    while (const size_t count = co_await stream.tryRead(buffer, 1, sizeof buffer)) {
        for (const char character : std::string_view(buffer, count)) {
            if (character != '\n') line += character;
            if (character != '\n' && line.size() < maxLineBytes) continue;
            writeLine(line, total);
            line.clear();
        }
    }
}

} // namespace airlock
