#include "engine/sandbox/guest_log.h"

#include "engine/project/log.h"

#include <string>

namespace airlock {
namespace {

/// A longer line is split.
constexpr size_t maxLineBytes = 4096;

void writeLine(std::string_view line) {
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
    char buffer[4096];
    while (const size_t count = co_await stream.tryRead(buffer, 1, sizeof buffer)) {
        for (const char character : std::string_view(buffer, count)) {
            if (character != '\n') line += character;
            if (character != '\n' && line.size() < maxLineBytes) continue;
            writeLine(line);
            line.clear();
        }
    }
}

} // namespace airlock
