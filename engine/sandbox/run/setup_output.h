// What setup steps, packs' installs and builds print. It is shown as it comes, and kept in setup.log.
#pragma once

#include "engine/state/state_directory.h"

#include <kj/async-io.h>

#include <deque>

namespace airlock {

class EventSink;

class SetupOutput {
public:
    SetupOutput(const StateDirectory& state, EventSink& events);

    /// `title` is such as "Installing the pack git".
    void begin(const std::string& title);
    kj::Promise<void> follow(kj::AsyncInputStream& stream);
    /// The last lines since begin(), and where the rest is. For the end of an error.
    std::string lastLines() const;
    /// Later output is only logged, since the main command is using the terminal.
    void hide() { isShown = false; }

private:
    void take(std::string_view lines);

    const std::filesystem::path path;
    EventSink& events;
    kj::AutoCloseFd log;
    size_t bytesTaken = 0;
    std::deque<std::string> tail;
    bool isShown = true;
};

} // namespace airlock
