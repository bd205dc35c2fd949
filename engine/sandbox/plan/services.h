// What a front end hands the engine.
#pragma once

#include "engine/base/log.h"
#include "engine/config/loader.h"

#include <chrono>
#include <stop_token>
#include <string>

namespace airlock {

class Backend;
class EventSink;
class Prompter;
struct Environment;
struct Installation;

/// All of it must outlive the sandbox.
struct Services {
    const Environment& environment;
    const Installation& installation;
    Backend& backend;
    EventSink& events;
    Prompter& prompter;
};

struct StartOptions {
    /// The project path is absolute, and contains no symlinks.
    ConfigSources sources;
    /// The guest's working directory, as it was typed. Empty for `typedIn`.
    std::string directory;
    /// The directory of the project in which the user started it. Empty for the project itself.
    std::filesystem::path typedIn;
    /// Use only the images that are cached or built in.
    bool offline = false;
    /// Discard what a changed image or a smaller disk makes obsolete, without asking.
    bool reset = false;
    /// Allow traffic that no rule covers, to learn which hosts are used.
    bool learn = false;
    LogLevel logLevel = LogLevel::Info;
    /// How often the guest gives free disk space and cached files back to the host.
    std::chrono::seconds tidyInterval{600};
    /// Ends the preparation with Cancelled.
    std::stop_token stop;
};

} // namespace airlock
