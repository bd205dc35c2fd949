#include "app/cli/terminal_dialog.h"

#include "app/terminal/terminal.h"
#include "app/terminal/typed_input.h"
#include "engine/base/text.h"

#include <ranges>
#include <unistd.h>

namespace airlock {
namespace {

constexpr kj::Duration keyPause = 700 * kj::MILLISECONDS;
constexpr size_t maxUnreadKeyBytes = 4096;

/// The guest may have stopped in the middle of a sequence or of a synchronized frame.
constexpr std::string_view endSequence = "\x18\x1b\\\x1b[?2026l";
/// The alternate screen, empty, in plain ASCII, with wrapping, without margins, and in colours that the guest cannot
/// set.
constexpr std::string_view enterDialog = "\x1b[?1049h\x1b[0m\x1b(B\x0f\x1b[?7h\x1b[?25h\x1b[?69l\x1b[?6l\x1b[r"
                                         "\x1b[38;2;255;255;255;48;2;0;0;0m\x1b[H\x1b[2J";
constexpr std::string_view leaveDialog = "\x1b[0m\x1b[?1049l";

bool fitsWindow(std::string_view text) {
    const auto size = terminalSize(STDIN_FILENO);
    size_t rows = 2; // for the prompt
    for (const auto line : std::views::split(text, '\n')) rows += 1 + line.size() / size.columns;
    return rows <= size.rows;
}

std::string withReturns(std::string_view text) {
    std::string result;
    for (const char character : text) (result += character == '\n' ? "\r" : "") += character;
    return result;
}

} // namespace

kj::Promise<std::optional<bool>> TerminalDialog::ask(std::string question, std::string detail,
                                                     kj::Promise<void> withdrawn) {
    const auto text = printableLines(detail) + "\n\n" + printable(question);
    if (fitsWindow("\n\n" + text))
        return show(text, "Type y and Enter to agree, or Enter to refuse: ", kj::mv(withdrawn));
    return show("This window is too small to show all of a request. To read and answer it, run `airlock approvals` in "
                "another terminal.",
                "Press Enter to refuse it. ", kj::mv(withdrawn))
        .then([](std::optional<bool> answer) { return answer ? std::optional(false) : answer; });
}

kj::Promise<void> TerminalDialog::tell(std::string message) {
    return show(printableLines(message), "Press Enter to continue. ", kj::NEVER_DONE).ignoreResult();
}

kj::Promise<std::optional<bool>> TerminalDialog::show(std::string text, std::string prompt,
                                                      kj::Promise<void> withdrawn) {
    while (isWanted || isRetired) co_await changed.wait();
    isWanted = true;
    changed.notify();
    KJ_DEFER(isWanted = false; changed.notify());
    while (writes > 0) co_await changed.wait();
    isDrawn = true;
    co_await write(std::string(endSequence) + modes.undo() + std::string(enterDialog) +
                   "\x1b[7m airlock \x1b[27m\r\n\r\n" + withReturns(text) + "\r\n");
    const auto answer =
        co_await readAnswer(std::move(prompt)).exclusiveJoin(withdrawn.then([] { return std::optional<bool>(); }));
    isDrawn = false;
    co_await write(std::string(leaveDialog) + modes.redo());
    if (modes.isFullScreen()) redraw();
    co_return std::optional(answer);
}

kj::Promise<std::optional<bool>> TerminalDialog::readAnswer(std::string prompt) {
    do {
        keys.clear();
        co_await timer.afterDelay(keyPause);
    } while (!keys.empty());
    for (TypedAnswer answer;;) {
        co_await write("\r\x1b[K" + prompt + answer.line());
        while (keys.empty()) co_await changed.wait();
        if (const auto given = answer.take(std::exchange(keys, {}))) co_return std::optional(given);
    }
}

kj::Promise<void> TerminalDialog::write(std::string text) {
    auto bytes = kj::heapArray(text.data(), text.size());
    written = written.addBranch()
                  .then([this, bytes = kj::mv(bytes)]() mutable {
                      auto writing = screen.write(bytes);
                      return writing.attach(kj::mv(bytes));
                  })
                  .fork();
    return written.addBranch();
}

void TerminalDialog::take(std::string_view typed) {
    keys += typed.substr(0, maxUnreadKeyBytes - keys.size());
    changed.notify();
}

kj::Own<void> TerminalDialog::noteWrite() {
    ++writes;
    return kj::heap(kj::defer([this] {
        if (--writes == 0 && isWanted) changed.notify();
    }));
}

kj::Own<void> TerminalDialog::hold() {
    ++holds;
    return kj::heap(kj::defer([this] {
        --holds;
        changed.notify();
    }));
}

std::string TerminalDialog::undo() const {
    return isDrawn ? std::string(leaveDialog) + modes.redo() : "";
}

} // namespace airlock
