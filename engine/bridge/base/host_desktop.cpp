#include "engine/bridge/base/host_desktop.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/host/installation.h"
#include "engine/proxy/base/stream.h"

#include <kj/async-unix.h>

#include <ranges>
#include <unistd.h>

namespace airlock {
namespace {

/// How long to wait for the launcher to fail. A successful one may keep running for as long as the browser does.
constexpr kj::Duration browserPatience = 2 * kj::SECONDS;
constexpr std::string_view pngSignature = "\x89PNG\r\n\x1a\n";

std::optional<std::filesystem::path> findOnPath(std::string_view name, const Environment& environment) {
    return findProgram(name, environment.get("PATH").value_or(""));
}

kj::Promise<int> whenExited(ChildProcess& child, kj::AsyncIoContext& io) {
    kj::UnixEventPort::FdObserver exit(io.unixEventPort, child.exitDescriptor(),
                                       kj::UnixEventPort::FdObserver::OBSERVE_READ);
    while (!child.waitFor({})) co_await exit.whenBecomesReadable();
    co_return child.wait();
}

template <typename Result>
kj::Promise<Result> inProgramTime(kj::Promise<Result> work, kj::AsyncIoContext& io) {
    return work.exclusiveJoin(
        failAfter<Result>(io.provider->getTimer(), bridgeLimits::programTime, "the clipboard did not answer"));
}

kj::Promise<void> feedProgram(Command command, std::string input, kj::AsyncIoContext& io) {
    auto pipe = Pipe::make();
    command.descriptors = {{STDIN_FILENO, pipe.readEnd.get()}};
    ChildProcess child(command);
    pipe.readEnd = nullptr;
    auto stream = io.lowLevelProvider->wrapOutputFd(kj::mv(pipe.writeEnd));
    co_await settled(stream->write(input.data(), input.size()));
    stream = nullptr;
    if (const int code = co_await whenExited(child, io); code != 0)
        throw Error(command.arguments.front() + " failed with exit code " + std::to_string(code));
}

/// Returns an empty string if the program fails, which these programs do when the clipboard is empty.
kj::Promise<std::string> outputOfProgram(Command command, kj::AsyncIoContext& io) {
    auto pipe = Pipe::make();
    command.descriptors = {{STDOUT_FILENO, pipe.writeEnd.get()}};
    ChildProcess child(command);
    pipe.writeEnd = nullptr;
    auto stream = io.lowLevelProvider->wrapInputFd(kj::mv(pipe.readEnd));
    std::string output;
    std::string piece(64 << 10, '\0');
    while (const size_t count = co_await stream->tryRead(piece.data(), 1, piece.size())) {
        if (output.append(piece, 0, count).size() > bridgeLimits::pasteBytes)
            throw Error("the clipboard's content is larger than the limit of " + formatSize(bridgeLimits::pasteBytes));
    }
    co_return co_await whenExited(child, io) == 0 ? std::move(output) : std::string();
}

/// $BROWSER is a list of commands, in which %s may stand for the URL.
std::vector<std::string> browserCommand(const std::string& url, const Environment& environment) {
    const auto choices = environment.get("BROWSER").value_or("") + ":xdg-open:wslview:open";
    for (const auto choice : std::views::split(choices, ':')) {
        std::vector<std::string> words;
        for (const auto word : std::views::split(choice, ' ')) {
            if (!word.empty()) words.emplace_back(std::string_view(word));
        }
        if (words.empty()) continue;
        const auto program = words.front().starts_with('/') && access(words.front().c_str(), X_OK) == 0
                                 ? std::filesystem::path(words.front())
                                 : findOnPath(words.front(), environment);
        if (!program) continue;
        words.front() = *program;
        const auto slot = std::ranges::find_if(words, [](const std::string& word) { return word.contains("%s"); });
        (slot == words.end() ? words.emplace_back() : *slot) = url;
        return words;
    }
    throw Error("this machine has no xdg-open, and BROWSER is not set. Open " + url + " yourself.");
}

} // namespace

Environment withoutGuestPrograms(Environment environment, const std::vector<std::filesystem::path>& guestWritable) {
    const auto isWritable = [&](const std::string& path) {
        return std::ranges::any_of(guestWritable, [&](const auto& shared) {
            return isWithin(path, shared) || isWithin(realPath(path), shared);
        });
    };
    const auto browsers = environment.get("BROWSER").value_or("");
    for (const auto choice : std::views::split(browsers, ':')) {
        const auto command = trimmed(std::string_view(choice));
        if (command.starts_with('/') && isWritable(command.substr(0, command.find(' '))))
            environment.variables.erase("BROWSER");
    }
    std::vector<std::string> kept;
    const auto path = environment.get("PATH").value_or("/usr/bin:/bin");
    for (const auto entry : std::views::split(path, ':')) {
        const std::string directory{std::string_view(entry)};
        if (directory.starts_with('/') && !isWritable(directory)) kept.push_back(directory);
    }
    environment.variables["PATH"] = join(kept, ":");
    return environment;
}

HostClipboard::HostClipboard(const Environment& environment) : environment(environment) {
    const auto offers = [&](const char* display, const char* program) {
        return !environment.get(display).value_or("").empty() && findOnPath(program, environment);
    };
    tool = offers("WAYLAND_DISPLAY", "wl-paste") ? Tool::Wayland
           : offers("DISPLAY", "xclip")          ? Tool::Xclip
           : offers("DISPLAY", "xsel")           ? Tool::Xsel
           : findOnPath("pbpaste", environment)  ? Tool::Pasteboard
                                                 : Tool::None;
}

std::string HostClipboard::obstacle() const {
    return tool != Tool::None ? ""
                              : "airlock cannot reach this machine's clipboard. It needs a display, and wl-clipboard, "
                                "xclip or xsel.";
}

Command HostClipboard::command(std::vector<std::string> arguments) const {
    const auto program = findOnPath(arguments.front(), environment);
    if (!program) throw Error(arguments.front() + " is not installed on this machine");
    arguments.front() = *program;
    return {.arguments = std::move(arguments), .environment = environment.assignments(), .directory = "/"};
}

kj::Promise<void> HostClipboard::write(ClipboardFormat format, std::string content, kj::AsyncIoContext& io) const {
    const bool isText = format == ClipboardFormat::Text;
    std::vector<std::string> words;
    if (tool == Tool::Wayland) words = {"wl-copy", "--type", isText ? "text/plain;charset=utf-8" : "image/png"};
    if (tool == Tool::Xclip) words = {"xclip", "-selection", "clipboard", "-t", isText ? "UTF8_STRING" : "image/png"};
    if (tool == Tool::Xsel && isText) words = {"xsel", "--clipboard", "--input"};
    if (tool == Tool::Pasteboard && isText) words = {"pbcopy"};
    if (words.empty()) throw Error(tool == Tool::None ? obstacle() : "this machine's clipboard supports only text");
    return inProgramTime(feedProgram(command(words), std::move(content), io), io);
}

kj::Promise<std::string> HostClipboard::read(ClipboardFormat format, kj::AsyncIoContext& io) const {
    const bool isText = format == ClipboardFormat::Text;
    std::vector<std::string> words;
    if (tool == Tool::None) throw Error(obstacle());
    if (tool == Tool::Wayland) words = {"wl-paste", "--no-newline", "--type", isText ? "text" : "image/png"};
    if (tool == Tool::Xclip)
        words = {"xclip", "-selection", "clipboard", "-o", "-t", isText ? "UTF8_STRING" : "image/png"};
    if (tool == Tool::Xsel && isText) words = {"xsel", "--clipboard", "--output"};
    if (tool == Tool::Pasteboard && isText) words = {"pbpaste"};
    if (tool == Tool::Pasteboard && !isText && findOnPath("pngpaste", environment)) words = {"pngpaste", "-"};
    if (words.empty()) co_return std::string();
    auto content = co_await inProgramTime(outputOfProgram(command(words), io), io);
    // xclip returns the clipboard's content whichever format was requested.
    co_return content.starts_with(pngSignature) == isText ? std::string() : std::move(content);
}

kj::Promise<std::vector<ClipboardFormat>> HostClipboard::formats(kj::AsyncIoContext& io) const {
    std::vector<ClipboardFormat> found;
    for (const auto format : {ClipboardFormat::Text, ClipboardFormat::Png}) {
        if (!(co_await read(format, io)).empty()) found.push_back(format);
    }
    co_return found;
}

kj::Promise<void> openInBrowser(std::string url, Environment environment, kj::AsyncIoContext& io) {
    const auto words = browserCommand(url, environment);
    ChildProcess launcher(
        {.arguments = words, .environment = environment.assignments(), .directory = "/", .isIndependent = true});
    const int code =
        co_await whenExited(launcher, io).exclusiveJoin(io.provider->getTimer().afterDelay(browserPatience).then([] {
            return 0;
        }));
    if (code != 0)
        throw Error(words.front() + " failed with exit code " + std::to_string(code) + ". Open " + url + " yourself.");
}

} // namespace airlock
