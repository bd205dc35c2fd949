#include "tests/support/run.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>
#include <utility>

namespace airlock::test {
namespace {

using Clock = std::chrono::steady_clock;

std::string modesOf(int terminal) {
    termios modes{};
    tcgetattr(terminal, &modes);
    return std::to_string(modes.c_iflag) + " " + std::to_string(modes.c_oflag) + " " + std::to_string(modes.c_lflag);
}

void drain(kj::AutoCloseFd& descriptor, std::string& into) {
    char buffer[65536];
    ssize_t count = -1;
    while (descriptor != nullptr && (count = read(descriptor, buffer, sizeof buffer)) > 0) into.append(buffer, count);
    if (count == 0) descriptor = nullptr;
}

} // namespace

const char* Outcome::report() const {
    // QTest cuts a long message short, and the end of the output says the most.
    const auto tail = [](const std::string& text) {
        return text.substr(text.size() - std::min<size_t>(text.size(), 450));
    };
    thread_local std::string text;
    text = printableLines("exit " + std::to_string(code) + "\nstdout: " + tail(out) + "\nstderr: " + tail(err));
    return text.c_str();
}

Run::Run(Command command, std::optional<Window> window) {
    std::signal(SIGPIPE, SIG_IGN);
    if (window) {
        in = openFile("/dev/ptmx", O_RDWR | O_NOCTTY);
        unlockpt(in);
        const std::string name = ptsname(in);
        terminal = openFile(name, O_RDWR | O_NOCTTY);
        out = kj::AutoCloseFd(fcntl(in, F_DUPFD_CLOEXEC, 0));
        resize(*window);
        firstModes = modesOf(terminal);
        // The child leads a session, so opening the terminal makes it the controlling one.
        command.arguments.insert(command.arguments.begin(), {"/bin/sh", "-c", R"(exec "$@" <>"$0" >&0 2>&0)", name});
        process = std::make_unique<ChildProcess>(command);
    } else {
        auto input = Pipe::make();
        auto output = Pipe::make();
        auto errors = Pipe::make();
        command.descriptors = {{0, input.readEnd}, {1, output.writeEnd}, {2, errors.writeEnd}};
        process = std::make_unique<ChildProcess>(command);
        in = kj::mv(input.writeEnd);
        out = kj::mv(output.readEnd);
        err = kj::mv(errors.readEnd);
    }
    for (const int descriptor : {in.get(), out.get(), err.get()}) fcntl(descriptor, F_SETFL, O_NONBLOCK);
}

std::string_view Run::pump(std::string_view input, int milliseconds) {
    pollfd watched[]{{.fd = input.empty() ? -1 : in.get(), .events = POLLOUT},
                     {.fd = out, .events = POLLIN},
                     {.fd = err, .events = POLLIN},
                     {.fd = process->exitDescriptor(), .events = POLLIN}};
    poll(watched, std::size(watched), milliseconds);
    drain(out, outcome.out);
    drain(err, outcome.err);
    if (watched[0].revents == 0) return input;
    const ssize_t count = write(in, input.data(), input.size());
    if (count < 0) return errno == EAGAIN ? input : "";
    return input.substr(count);
}

bool Run::hasEnded() const {
    pollfd exit{.fd = process->exitDescriptor(), .events = POLLIN};
    return poll(&exit, 1, 0) > 0;
}

void Run::failAfter(Clock::time_point start, std::string_view what, std::chrono::seconds limit) const {
    // For a VM inside an emulated VM.
    static const std::chrono::seconds least(
        std::stoi(Environment::ofThisProcess().get("AIRLOCK_TEST_PATIENCE").value_or("0")));
    if (Clock::now() - start > std::max(limit, least))
        throw Error("gave up waiting for " + std::string(what) + "; " + outcome.report());
}

void Run::send(std::string_view input) {
    for (const auto start = Clock::now(); !input.empty(); input = pump(input)) failAfter(start, "the input to be read");
}

void Run::resize(Window window) {
    const winsize size{.ws_row = window.rows, .ws_col = window.columns};
    ioctl(in, TIOCSWINSZ, &size);
}

void Run::await(std::string_view text) {
    for (const auto start = Clock::now(); !outcome.out.contains(text);) {
        const bool ended = hasEnded();
        pump("");
        if (ended && !outcome.out.contains(text))
            throw Error("it ended without printing " + printable(text) + "; " + finish().report());
        failAfter(start, printable(text));
    }
}

const Outcome& Run::collect() {
    for (size_t before = SIZE_MAX; std::exchange(before, outcome.out.size()) != outcome.out.size();) pump({});
    return outcome;
}

Outcome Run::finish(std::chrono::seconds limit) {
    if (terminal == nullptr) in = nullptr;
    for (const auto start = Clock::now(); !hasEnded(); pump("")) failAfter(start, "the end", limit);
    pump("", 0);
    outcome.code = process->wait();
    return outcome;
}

bool Run::terminalIsRestored() const {
    return modesOf(terminal) == firstModes;
}

} // namespace airlock::test
