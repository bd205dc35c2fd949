#include "engine/proxy/audit_log.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "engine/events/bridge.h"
#include "engine/proxy/http/message.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <condition_variable>
#include <fcntl.h>
#include <mutex>
#include <thread>
#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

constexpr int formatVersion = 1;
constexpr std::chrono::milliseconds flushDelay{200};
/// When this many bytes are pending, publishing blocks on the disk. No line is dropped, and memory is bounded.
constexpr size_t maxPendingBytes = 2 << 20;

/// One JSON object. It is appended to directly, since a document model would cost more than the
/// request that it describes.
class Line {
public:
    Line() { json.reserve(1024); }

    void literal(std::string_view key, std::string_view value) {
        json.append(json.empty() ? "{\"" : ",\"").append(key).append("\":").append(value);
    }
    void number(std::string_view key, uint64_t value) { literal(key, std::to_string(value)); }
    void flag(std::string_view key, bool value) { literal(key, value ? "true" : "false"); }
    void text(std::string_view key, std::string_view value) {
        literal(key, "");
        quote(value);
    }

    void fields(std::string_view key, const RequestEvent::Fields& list) {
        literal(key, "[");
        for (const auto& [name, value] : list) {
            json += json.back() == '[' ? "[" : ",[";
            quote(name);
            json += ',';
            quote(http::carriesCredential(name) ? "[redacted]" : std::string_view(value));
            json += ']';
        }
        json += ']';
    }

    std::string finish() { return std::move(json += "}\n"); }

private:
    void quote(std::string_view value) {
        const auto isPlain = [](char letter) {
            return letter >= ' ' && letter <= '~' && letter != '"' && letter != '\\';
        };
        json += '"';
        if (std::ranges::all_of(value, isPlain)) {
            json += value;
        } else {
            for (const char letter : printable(value)) {
                if (letter == '"' || letter == '\\') json += '\\';
                json += letter;
            }
        }
        json += '"';
    }

    std::string json;
};

std::string timestamp(std::chrono::system_clock::time_point time) {
    const auto milliseconds = std::chrono::floor<std::chrono::milliseconds>(time).time_since_epoch().count();
    const time_t seconds = milliseconds / 1000;
    tm parts{};
    char text[32];
    const size_t size = strftime(text, sizeof text, "%FT%T.", gmtime_r(&seconds, &parts));
    return std::string(text, size) + std::to_string(1000 + milliseconds % 1000).substr(1) + "Z";
}

Line lineFor(std::string_view type, const Traffic& traffic) {
    const bool ended = traffic.phase == TrafficPhase::Ended;
    Line line;
    line.number("version", formatVersion);
    line.text("time", timestamp(traffic.began + traffic.duration));
    line.text("type", type);
    line.text("phase", ended ? "ended" : "began");
    line.number("id", traffic.id);
    line.text("host", traffic.host);
    line.number("port", traffic.port);
    line.flag("allowed", traffic.allowed);
    line.text("rule", traffic.rule);
    line.number("pid", traffic.process.pid);
    line.text("process", traffic.process.name);
    if (ended) {
        line.number("duration_us", traffic.duration.count());
        line.number("bytes_sent", traffic.bytesSent);
        line.number("bytes_received", traffic.bytesReceived);
    }
    if (traffic.approval == ApprovalOutcome::Denied) line.text("approval", "denied");
    if (traffic.approval == ApprovalOutcome::TimedOut) line.text("approval", "timed-out");
    if (!traffic.error.empty()) line.text("error", traffic.error);
    return line;
}

std::string format(const ConnectionEvent& event) {
    constexpr std::string_view kinds[] = {"remote", "port-to-host", "socket-to-host", "port-to-guest"};
    auto line = lineFor("connection", event);
    line.text("kind", kinds[std::to_underlying(event.kind)]);
    line.flag("passthrough", event.passthrough);
    if (event.phase == TrafficPhase::Ended) {
        line.flag("tls", event.tls);
        line.text("protocol", event.protocol);
    }
    return line.finish();
}

std::string format(const RequestEvent& event) {
    auto line = lineFor("request", event);
    line.number("connection", event.connection);
    line.flag("tls", event.tls);
    line.text("protocol", event.protocol);
    line.text("method", event.method);
    line.text("target", event.target);
    if (!event.call.empty()) line.text("call", event.call);
    if (event.phase == TrafficPhase::Ended) {
        line.number("status", event.status);
        line.number("time_to_reply_us", event.timeToReply.count());
        line.fields("headers", event.headers);
        line.fields("response_headers", event.responseHeaders);
    }
    return line.finish();
}

std::string format(const RefusalEvent& event) {
    Line line;
    line.number("version", formatVersion);
    line.text("time", timestamp(event.time));
    line.text("type", "file");
    line.flag("allowed", false);
    line.text("action", event.action);
    line.text("path", event.path);
    line.text("reason", event.reason);
    line.number("omitted", event.omitted);
    return line.finish();
}

} // namespace

class AuditLog::Writer {
public:
    Writer(std::filesystem::path path, Rotation rotation) : path(std::move(path)), rotation(rotation) {
        open();
        thread = std::thread([this] { work(); });
    }

    ~Writer() {
        {
            const std::lock_guard lock(mutex);
            stopping = true;
        }
        changed.notify_all();
        thread.join();
    }

    void add(const std::string& line) {
        std::unique_lock lock(mutex);
        changed.wait(lock, [this] { return pending.size() < maxPendingBytes; });
        const bool first = pending.empty();
        pending += line;
        if (first || isFilling()) changed.notify_all();
    }

private:
    bool isFilling() const { return pending.size() >= maxPendingBytes / 2; }

    void open() {
        file = openFile(path, O_RDWR | O_CREAT | O_APPEND | O_NOFOLLOW, 0600);
        size = std::max<off_t>(lseek(file, 0, SEEK_END), 0);
        // A crash or a full disk may have left half a line, which must not corrupt the next line.
        char last = '\n';
        if (size > 0 && pread(file, &last, 1, static_cast<off_t>(size) - 1) == 1 && last != '\n') append("\n");
    }

    void append(std::string_view text) {
        writeAll(file, text, path.native());
        size += text.size();
    }

    void rotate() {
        const auto older = [this](unsigned age) {
            return age == 0 ? path.string() : path.string() + "." + std::to_string(age);
        };
        for (unsigned age = rotation.olderFiles; age > 0; --age) {
            if (std::filesystem::exists(older(age - 1))) std::filesystem::rename(older(age - 1), older(age));
        }
        std::filesystem::remove(path);
        open();
    }

    void store(std::string_view lines) {
        if (failing) open();
        while (!lines.empty()) {
            const size_t room = rotation.fileBytes - std::min(size, rotation.fileBytes);
            size_t count = lines.substr(0, room).rfind('\n') + 1;
            if (count == 0 && size == 0) count = lines.find('\n') + 1;
            if (count == 0) rotate();
            append(lines.substr(0, count));
            lines.remove_prefix(count);
        }
        failing = false;
    }

    void work() {
        std::unique_lock lock(mutex);
        while (!stopping || !pending.empty()) {
            changed.wait(lock, [this] { return stopping || !pending.empty(); });
            changed.wait_for(lock, flushDelay, [this] { return stopping || isFilling(); });
            const auto lines = std::exchange(pending, {});
            lock.unlock();
            changed.notify_all();
            try {
                store(lines);
            } catch (const std::exception& error) {
                if (!std::exchange(failing, true)) spdlog::error("the audit log is losing lines: {}", error.what());
            }
            lock.lock();
        }
    }

    const std::filesystem::path path;
    const Rotation rotation;
    kj::AutoCloseFd file;
    uint64_t size = 0;
    bool failing = false;

    std::mutex mutex;
    std::condition_variable changed;
    std::string pending;
    bool stopping = false;
    std::thread thread;
};

AuditLog::AuditLog(std::filesystem::path file, Rotation rotation)
    : writer(std::make_unique<Writer>(std::move(file), rotation)) {}

AuditLog::~AuditLog() = default;

void AuditLog::record(const BridgeRecord& record) {
    Line line;
    line.number("version", formatVersion);
    line.text("time", timestamp(record.time));
    line.text("type", "desktop");
    line.flag("allowed", record.error.empty());
    line.text("feature", nameOf(record.feature));
    line.text("action", record.action);
    if (!record.error.empty()) line.text("error", record.error);
    writer->add(line.finish());
}

void AuditLog::publish(const Event& event) {
    const auto add = [this](const auto* traffic) {
        if (traffic && traffic->phase != TrafficPhase::Held) writer->add(format(*traffic));
    };
    add(std::get_if<ConnectionEvent>(&event));
    add(std::get_if<RequestEvent>(&event));
    if (const auto* refusal = std::get_if<RefusalEvent>(&event)) writer->add(format(*refusal));
}

} // namespace airlock
