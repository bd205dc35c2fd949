#include "app/cli/terminal_bridge.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/bridge/base/host_desktop.h"
#include "engine/control/bridge_controls.h"
#include "engine/control/file_transfer.h"
#include "engine/workspace/shell_word.h"

#include <algorithm>

namespace airlock {
namespace {

bool isPicture(std::string_view content) {
    return content.starts_with("\x89PNG\r\n") || content.starts_with("\xff\xd8\xff") || content.starts_with("GIF8") ||
           (content.starts_with("RIFF") &&
            content.substr(4).substr(std::min<size_t>(content.size() - 4, 4)).starts_with("WEBP"));
}

bool isOfTheSystem(const std::filesystem::path& path) {
    constexpr const char* directories[] = {"/bin",  "/etc", "/lib", "/opt",    "/proc",
                                           "/sbin", "/sys", "/usr", "/var/log"};
    return std::ranges::any_of(directories, [&](const char* directory) { return isWithin(path, directory); });
}

bool isNamedAsPicture(const std::filesystem::path& path) {
    constexpr std::string_view extensions[] = {".png", ".jpg", ".jpeg", ".gif", ".webp"};
    return std::ranges::contains(extensions, lowerCase(path.extension().native()));
}

} // namespace

TerminalBridge::TerminalBridge(BridgeOptions options, TerminalDialog& dialog, const TerminalModes& modes,
                               kj::AsyncIoContext& io)
    : options(options), sandbox(*options.sandbox), dialog(dialog), modes(modes), io(io) {}

kj::Promise<void> TerminalBridge::showRequests() {
    const auto asker = sandbox.bridge().attachAsker();
    // An open dialog must restore the screen, so when the sandbox ends, withdraw its request instead of cancelling.
    const auto following = followState().eagerlyEvaluate([this](kj::Exception&&) {
        state.requests.clear();
        ++state.version;
        changed.notify();
    });
    co_await askInTurn();
}

kj::Promise<void> TerminalBridge::followState() {
    for (;; changed.notify()) state = co_await sandbox.bridge().nextState(state.version);
}

kj::Promise<void> TerminalBridge::whenGone(uint64_t request) {
    while (std::ranges::contains(state.requests, request, &ConsentRequest::id)) co_await changed.wait();
}

kj::Promise<void> TerminalBridge::askInTurn() {
    for (;;) {
        while (state.requests.empty()) co_await changed.wait();
        const auto request = state.requests.front();
        // The process may have ended, and this client must not leave before the answer has been acted on.
        const auto stay = dialog.hold();
        const auto answer = co_await dialog.ask(request.question, request.detail, whenGone(request.id));
        if (!answer) continue;
        co_await sandbox.bridge().answer(request.id, *answer).catch_([this](kj::Exception&& error) {
            return dialog.tell(describe(error));
        });
        co_await whenGone(request.id);
    }
}

kj::Promise<bool> TerminalBridge::isClipboardLocked() {
    while (state.version == 0) co_await changed.wait();
    co_return bool(state.isClipboardLocked);
}

/// Terminals have several clipboard sequences, and tmux unwraps nested ones. So only known string sequences pass.
std::string TerminalBridge::withoutCopies(std::string_view output) {
    constexpr std::string_view harmless[] = {"\x1b]0;",  "\x1b]2;",  "\x1b]8;",  "\x1b]9;",
                                             "\x1b]10;", "\x1b]11;", "\x1b]133;"};
    std::string kept;
    scanner.scan(output, [&](const SequenceScanner::Token& token) {
        const auto begins = [&](std::string_view start) { return token.bytes.starts_with(start); };
        if (!token.isCut &&
            (token.kind != SequenceScanner::Token::Kind::String || std::ranges::any_of(harmless, begins)))
            kept += token.bytes;
    });
    return kept;
}

bool TerminalBridge::mayBePaste(std::string_view typed) const {
    return isPasteKey(typed) ? options.isAgent || !modes.isFullScreen() : !pastedPaths(typed).empty();
}

kj::Promise<std::string> TerminalBridge::paste(std::string typed) {
    std::string error;
    try {
        const auto text = co_await (isPasteKey(typed) ? pasteImage() : pasteFiles(pastedPaths(typed)));
        if (text.empty()) co_return typed;
        co_return modes.bracketsPastes() ? "\x1b[200~" + text + "\x1b[201~" : text;
    } catch (...) {
        error = describeCurrentException();
    }
    co_await dialog.tell(error);
    co_return typed;
}

kj::Promise<std::string> TerminalBridge::pasteImage() {
    const HostClipboard clipboard(withoutGuestPrograms(*options.environment, {sandbox.project()}));
    if (!clipboard.obstacle().empty()) co_return std::string();
    auto image = co_await clipboard.read(ClipboardFormat::Png, io);
    co_return image.empty() ? std::string() : co_await giveFile(sandbox, "screenshot.png", std::move(image));
}

/// A dropped file looks the same as a pasted path. So images are copied without asking, the user's other files after a
/// confirmation, and system files never.
kj::Promise<std::string> TerminalBridge::pasteFiles(std::vector<std::string> paths) {
    bool hasCopied = false;
    for (auto& word : paths) {
        const auto path = std::filesystem::path(word).lexically_normal();
        std::error_code missing;
        word = shellWord(word);
        if (!is_regular_file(symlink_status(path, missing)) || isWithin(path, sandbox.project())) continue;
        if (!isNamedAsPicture(path) && isOfTheSystem(path)) continue;
        auto content = readDroppedFile(path);
        if (!(isNamedAsPicture(path) && isPicture(content)) &&
            co_await dialog.ask("Copy this file into the sandbox? Otherwise only the path is pasted.", path,
                                kj::NEVER_DONE) != true)
            continue;
        word = co_await giveFile(sandbox, path.filename(), std::move(content));
        hasCopied = true;
    }
    co_return hasCopied ? join(paths, " ") : std::string();
}

} // namespace airlock
