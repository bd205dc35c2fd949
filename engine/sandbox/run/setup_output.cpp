#include "engine/sandbox/run/setup_output.h"

#include "engine/base/error.h"
#include "engine/base/log.h"
#include "engine/base/text.h"
#include "engine/events/events.h"

#include <QRegularExpression>

#include <fcntl.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Size limits: for the log from earlier starts, and for the output that this start shows and logs.
constexpr off_t maxOldOutputBytes = 4 << 20;
constexpr size_t maxOutputBytes = 16 << 20;
constexpr size_t outputPieceBytes = 16 << 10;
constexpr size_t tailLines = 10;
constexpr size_t maxTailLineBytes = 300;

} // namespace

SetupOutput::SetupOutput(const StateDirectory& state, EventSink& events)
    : path(state.setupLog()), events(events),
      log(openFile(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK)) {
    if (lseek(log, 0, SEEK_END) > maxOldOutputBytes && ftruncate(log, 0) != 0)
        throwSystemError("cannot empty " + path.string());
}

void SetupOutput::begin(const std::string& title) {
    events.publish(StepEvent{title});
    take("==> " + title + "\n");
    tail.clear();
}

kj::Promise<void> SetupOutput::follow(kj::AsyncInputStream& stream) {
    std::string piece(outputPieceBytes, '\0');
    std::string pending;
    while (const size_t size = co_await stream.tryRead(piece.data(), 1, piece.size())) {
        pending.append(piece, 0, size);
        const size_t whole = pending.size() > outputPieceBytes ? pending.size() : pending.find_last_of("\r\n") + 1;
        take(std::string_view(pending).substr(0, whole));
        pending.erase(0, whole);
    }
    take(pending);
}

void SetupOutput::take(std::string_view lines) {
    static const QRegularExpression colours(R"(\x1b\[[0-9;?]*[A-Za-z])");
    static const QRegularExpression breaks(R"([\r\n])");
    std::string text;
    for (const auto& line : QString::fromUtf8(lines).remove(colours).split(breaks, Qt::SkipEmptyParts)) {
        const auto safe = printableLines(line.toStdString());
        text += safe + "\n";
        tail.push_back(safe.substr(0, maxTailLineBytes));
        if (tail.size() > tailLines) tail.pop_front();
    }
    if (text.empty() || bytesTaken > maxOutputBytes) return;
    if ((bytesTaken += text.size()) > maxOutputBytes)
        text += "[output truncated after " + formatSize(maxOutputBytes) + "]\n";
    try {
        writeAll(log, text, path.native());
    } catch (const Error& error) { // a step may well succeed without its log
        writeLog(LogLevel::Warn, error.what());
    }
    text.pop_back();
    if (isShown) events.publish(NoticeEvent{NoticeEvent::Level::Info, text, NoticeEvent::Topic::Output});
}

std::string SetupOutput::lastLines() const {
    if (tail.empty()) return "";
    return "\nThe full output is in " + path.string() + ". It ends with:\n  " +
           join({tail.begin(), tail.end()}, "\n  ");
}

} // namespace airlock
