#include "app/desktop/window/terminal_feed.h"

#include "engine/base/child_process.h"

#include <cerrno>
#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Small, so that the window stays responsive.
constexpr size_t readBytes = 8 << 10;
constexpr std::chrono::milliseconds maxFrameTime{500};

} // namespace

TerminalFeed::TerminalFeed(int screen, QSize size, size_t scrollback, QObject* parent)
    : QObject(parent), reflow(size.height(), size.width(), scrollback), screen(screen),
      writable(screen, QSocketNotifier::Write) {
    termios modes{};
    tcgetattr(screen, &modes);
    cfmakeraw(&modes); // the guest's own pseudo-terminal has already processed the bytes
    tcsetattr(screen, TCSANOW, &modes);
    fcntl(screen, F_SETFL, O_NONBLOCK);
    writable.setEnabled(false);
    frameTimeout.setSingleShot(true);
    frameTimeout.callOnTimeout(this, [this] { write(reflow.pass(translator.releaseFrame())); });
    connect(&writable, &QSocketNotifier::activated, this, &TerminalFeed::writePending);
    connect(&readable, &QSocketNotifier::activated, this, &TerminalFeed::readInput);
}

kj::AutoCloseFd TerminalFeed::openInput() {
    auto pipe = Pipe::make();
    input = kj::mv(pipe.readEnd);
    fcntl(input, F_SETFL, O_NONBLOCK);
    readable.setSocket(input.get());
    readable.setEnabled(true);
    return kj::mv(pipe.writeEnd);
}

void TerminalFeed::readInput() {
    std::array<char, readBytes> buffer{};
    const ssize_t count = read(input, buffer.data(), buffer.size());
    if (count > 0) return print({buffer.data(), static_cast<size_t>(count)});
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return;
    readable.setEnabled(false);
    input = nullptr;
    finish(std::exchange(ending, {}));
}

void TerminalFeed::print(std::string_view output) {
    const auto ready = translator.translate(output);
    if (!translator.holdsFrame()) frameTimeout.stop();
    if (translator.holdsFrame() && (!frameTimeout.isActive() || !ready.empty())) frameTimeout.start(maxFrameTime);
    if (const auto replies = translator.takeReplies(); !replies.empty()) Q_EMIT replied(replies);
    if (const auto copy = translator.takeCopy(); !copy.empty())
        Q_EMIT copied(QByteArray::fromBase64(QByteArray::fromStdString(copy)));
    write(reflow.pass(ready));
}

void TerminalFeed::finish(std::string lastWords) {
    input == nullptr ? print(lastWords) : void(ending = std::move(lastWords));
}

void TerminalFeed::resize(QSize size) {
    write(reflow.pass(translator.releaseFrame()));
    const auto redraw = reflow.resize(size.height(), size.width());
    write(redraw + reflow.pass(translator.restoreStyle()));
}

void TerminalFeed::write(const std::string& bytes) {
    pending += bytes;
    writePending();
}

void TerminalFeed::writePending() {
    written += std::max<ssize_t>(::write(screen, pending.data() + written, pending.size() - written), 0);
    const bool isDrained = written == pending.size();
    writable.setEnabled(!isDrained);
    if (input != nullptr) readable.setEnabled(isDrained);
    if (!isDrained) return;
    pending = {};
    written = 0;
    Q_EMIT drained();
}

} // namespace airlock
