// What a front end hands the engine.
#pragma once

#include "engine/sandbox/log.h"

#include <filesystem>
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
    /// Absolute, and free of links.
    std::filesystem::path project;
    /// The guest's working directory, as it was typed. Empty for the project.
    std::string directory;
    /// Use only the images that are cached or built in.
    bool offline = false;
    /// Discard what a changed image or a smaller disk makes obsolete, without asking.
    bool reset = false;
    LogLevel logLevel = LogLevel::Info;
    /// Ends the preparation with Cancelled.
    std::stop_token stop;
};

} // namespace airlock
