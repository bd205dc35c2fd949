// A program under test, run as the user or a script would run it: on pipes or in a terminal.
#pragma once

#include "engine/base/child_process.h"

#include <chrono>
#include <memory>
#include <string_view>

namespace airlock::test {

struct Outcome {
    int code = -1;
    /// In a terminal, everything that appeared on it.
    std::string out;
    std::string err;

    /// All three, for the message of a failed check. Valid until the next call.
    const char* report() const;
};

struct Window {
    uint16_t rows = 24;
    uint16_t columns = 80;
};

inline constexpr bool isSanitized = __has_feature(address_sanitizer) || __has_feature(thread_sanitizer);

/// Generous, since it only keeps a hang from lasting.
inline constexpr std::chrono::seconds patience{180};

class Run {
public:
    /// With a window, the program gets a new terminal of that size as its controlling terminal.
    explicit Run(Command command, std::optional<Window> window = std::nullopt);

    /// Types, or writes to stdin. Output is collected meanwhile.
    void send(std::string_view input);
    void resize(Window window);
    void signal(int number) { process->signal(number); }
    pid_t id() const { return process->id(); }

    /// Waits until `text` has appeared on stdout or the terminal. Throws, with the output, if the
    /// program ends first or takes too long.
    void await(std::string_view text);
    /// What has appeared there so far.
    const std::string& output() const { return outcome.out; }
    /// Reads pending output, and returns all output so far.
    const Outcome& collect();
    /// Closes stdin, unless it is a terminal, and waits for the end. Throws if that takes too long.
    Outcome finish(std::chrono::seconds limit = patience);

    /// Whether the terminal's line modes are as they were at the start.
    bool terminalIsRestored() const;

private:
    /// Writes input and reads output briefly. Returns the unwritten part of `input`.
    std::string_view pump(std::string_view input, int milliseconds = 50);
    bool hasEnded() const;
    void failAfter(std::chrono::steady_clock::time_point start, std::string_view what,
                   std::chrono::seconds limit = patience) const;

    kj::AutoCloseFd in;
    kj::AutoCloseFd out;
    kj::AutoCloseFd err;
    kj::AutoCloseFd terminal;
    std::string firstModes;
    std::unique_ptr<ChildProcess> process;
    Outcome outcome;
};

} // namespace airlock::test
