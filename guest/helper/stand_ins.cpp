#include "guest/helper/stand_ins.h"

#include "guest/helper/descriptors.h"
#include "schema/guest_paths.h"

#include <algorithm>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <optional>
#include <stdexcept>
#include <sys/socket.h>
#include <sys/un.h>
#include <system_error>
#include <unistd.h>

namespace airlock::guest {
namespace {

using Words = std::vector<std::string>;

/// Larger than any of the host's clipboard limits.
constexpr size_t maxClipboardBytes = 40 << 20;

struct ClipboardCall {
    bool pastes = false;
    /// A MIME type or an X11 target. Empty for text.
    std::string type;
    /// If set, it is copied instead of stdin.
    std::optional<std::string> content;
    bool addsNewline = false;
    bool dropsNewline = false;
};

/// X11 programs accept any prefix of an option's name.
bool abbreviates(std::string_view word, std::string_view option) {
    return word.size() > 1 && option.starts_with(word);
}

ClipboardCall parseWayland(const Words& words, bool pastes) {
    ClipboardCall call{.pastes = pastes, .addsNewline = pastes};
    bool takesOptions = true;
    for (auto word = words.begin(); word != words.end(); ++word) {
        const auto is = [&](const char* brief, const char* full) { return *word == brief || *word == full; };
        if (!takesOptions || !word->starts_with('-')) {
            call.content = (call.content ? *call.content + " " : "") + *word;
        } else if (is("-t", "--type") && word + 1 != words.end()) {
            call.type = *++word;
        } else if (word->starts_with("--type=")) {
            call.type = word->substr(word->find('=') + 1);
        } else if (is("-l", "--list-types")) {
            call.type = "TARGETS";
        } else if (is("-n", pastes ? "--no-newline" : "--trim-newline")) {
            call.addsNewline = false;
            call.dropsNewline = !pastes;
        } else if (is("-c", "--clear")) {
            call.content = "";
        } else if (*word == "--") {
            takesOptions = false;
        }
    }
    return call;
}

ClipboardCall parseXclip(const Words& words) {
    ClipboardCall call;
    for (auto word = words.begin(); word != words.end(); ++word) {
        const auto takesValue = [&](const char* option) {
            return abbreviates(*word, option) && word + 1 != words.end();
        };
        if (!word->starts_with('-')) {
            const int file = open(word->c_str(), O_RDONLY);
            if (file < 0) throwErrno(*word);
            call.content = call.content.value_or("") + readToEnd(file, maxClipboardBytes);
        } else if (takesValue("-target")) {
            call.type = *++word;
        } else if (takesValue("-selection") || takesValue("-display") || takesValue("-loops")) {
            ++word;
        } else {
            call.pastes = call.pastes || abbreviates(*word, "-out");
            call.dropsNewline = call.dropsNewline || abbreviates(*word, "-rmlastnl");
        }
    }
    return call;
}

ClipboardCall parseXsel(const Words& words) {
    const auto has = [&](char letter, const char* full) {
        return std::ranges::any_of(words, [&](const std::string& word) {
            return word == full || (word.starts_with('-') && !word.starts_with("--") && word.contains(letter));
        });
    };
    if (has('c', "--clear")) return {.content = ""};
    return {.pastes = has('o', "--output") || (!has('i', "--input") && isatty(STDIN_FILENO) != 0)};
}

void useClipboard(ClipboardCall call) {
    if (call.pastes && call.type == "TARGETS") return writeWhole(STDOUT_FILENO, askHost("GET", "/clipboard/formats"));
    const bool isImage = call.type == "image/png";
    if (!isImage && call.type.contains('/') && !call.type.starts_with("text/plain"))
        throw std::runtime_error("airlock passes only plain text and PNG images");
    const std::string route = isImage ? "/clipboard/png" : "/clipboard/text";
    if (call.pastes) {
        const auto content = askHost("GET", route);
        if (content.empty()) throw std::runtime_error("the clipboard has nothing of that type");
        return writeWhole(STDOUT_FILENO, content + (call.addsNewline && !isImage ? "\n" : ""));
    }
    auto content = call.content ? std::move(*call.content) : readToEnd(STDIN_FILENO, maxClipboardBytes);
    if (call.dropsNewline && content.ends_with('\n')) content.pop_back();
    askHost("POST", route, content);
}

bool asksAboutProgram(const Words& words) {
    constexpr std::string_view options[] = {"-h", "-help", "--help", "-version", "--version"};
    return words.size() == 1 && std::ranges::contains(options, words.front());
}

/// Programs set the primary selection whenever text is selected, or together with the clipboard. Such a write must not
/// replace what the user has copied.
bool namesPrimarySelection(const Words& words) {
    const auto isXclips = [](const std::string& option, const std::string& value) {
        return abbreviates(option, "-selection") && value.starts_with('p');
    };
    return std::ranges::contains(words, "--primary") || std::ranges::contains(words, "-p") ||
           std::ranges::adjacent_find(words, isXclips) != words.end();
}

/// If the sandbox has its own display, as under Xvfb, runs the image's real program instead.
void preferOwnProgram(const std::string& name, const Words& arguments) {
    if (getenv("DISPLAY") == nullptr) return;
    const auto program = "/usr/bin/" + name;
    std::vector<const char*> words{program.c_str()};
    for (const auto& argument : arguments) words.push_back(argument.c_str());
    words.push_back(nullptr);
    unsetenv("BROWSER"); // xdg-open would come back here
    execv(program.c_str(), const_cast<char**>(words.data()));
}

} // namespace

std::string askHost(const std::string& method, const std::string& route, const std::string& body) {
    std::signal(SIGPIPE, SIG_IGN);
    const int host = socket(AF_UNIX, SOCK_STREAM, 0);
    sockaddr_un address{.sun_family = AF_UNIX};
    std::strncpy(address.sun_path, guestPaths::desktopSocket, sizeof address.sun_path - 1);
    if (connect(host, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0)
        throwErrno("cannot reach airlock");
    std::string writeError;
    try {
        writeWhole(host, method + " " + route + " HTTP/1.0\r\nContent-Length: " + std::to_string(body.size()) +
                             "\r\n\r\n" + body);
    } catch (const std::system_error& error) {
        writeError = error.what(); // the host may refuse early, and its response then says why
    }
    auto answer = readToEnd(host, maxClipboardBytes);
    const size_t headersEnd = answer.find("\r\n\r\n");
    if (headersEnd == answer.npos) throw std::runtime_error("airlock did not answer. " + writeError);
    const bool isDone = answer.substr(answer.find(' '), 5) == " 200 ";
    answer.erase(0, headersEnd + 4);
    if (!isDone) throw std::runtime_error("airlock refused: " + answer.substr(0, answer.find('\n')));
    return answer;
}

bool runStandIn(const std::string& name, const Words& arguments) {
    if (name == "xdg-open" || name == "xclip" || name == "xsel") preferOwnProgram(name, arguments);
    if (name == "xdg-open") {
        if (arguments.size() != 1 || arguments.front().starts_with('-')) throw std::runtime_error("expected one URL");
        askHost("POST", "/browser", arguments.front());
    } else if (name != "wl-copy" && name != "wl-paste" && name != "xclip" && name != "xsel") {
        return false;
    } else if (asksAboutProgram(arguments)) {
        writeWhole(STDOUT_FILENO,
                   name + ", airlock's stand-in: it passes text and PNG images to and from the host's clipboard\n");
    } else {
        auto call = name == "xclip"  ? parseXclip(arguments)
                    : name == "xsel" ? parseXsel(arguments)
                                     : parseWayland(arguments, name == "wl-paste");
        if (call.pastes || !namesPrimarySelection(arguments)) {
            useClipboard(std::move(call));
        } else if (!call.content) {
            readToEnd(STDIN_FILENO, maxClipboardBytes);
        }
    }
    return true;
}

} // namespace airlock::guest
