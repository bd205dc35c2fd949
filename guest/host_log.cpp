#include "guest/host_log.h"

#include "schema/remote_stream.h"

#include <kj/debug.h>

#include <utility>

namespace airlock::guest {
namespace {

/// Lines are dropped while this much is waiting for the host.
constexpr size_t maxBacklogBytes = 65536;

const char* levelOf(kj::LogSeverity severity) {
    switch (severity) {
    case kj::LogSeverity::WARNING: return "warn";
    case kj::LogSeverity::ERROR:
    case kj::LogSeverity::FATAL: return "error";
    default: return "debug";
    }
}

} // namespace

HostLog::HostLog() = default;
HostLog::~HostLog() noexcept(false) = default;

void HostLog::connect(rpc::ByteSink::Client sink, rpc::LogLevel level) {
    stream = kj::heap<RemoteStream>();
    stream->sendTo(kj::mv(sink));
    if (level <= rpc::LogLevel::DEBUG) kj::_::Debug::setLogLevel(kj::LogSeverity::INFO);
}

void HostLog::logMessage(kj::LogSeverity severity, const char* file, int line, int depth, kj::String&& text) {
    if (stream.get() == nullptr) return next.logMessage(severity, file, line, depth, kj::mv(text));
    if (backlog.size() > maxBacklogBytes) return;
    backlog.append(levelOf(severity)).append(" ").append(text.cStr());
    if (!backlog.ends_with('\n')) backlog += '\n';
    // Deferred, because the message may come from inside the RPC system. After a failure the host is gone, and
    // `sending` stays set.
    if (!std::exchange(sending, true)) {
        sender = kj::evalLater([this] { return sendBacklog(); }).eagerlyEvaluate(nullptr);
    }
}

kj::Promise<void> HostLog::sendBacklog() {
    while (!backlog.empty()) {
        const auto lines = std::exchange(backlog, {});
        co_await stream->write(lines.data(), lines.size());
    }
    sending = false;
}

} // namespace airlock::guest
