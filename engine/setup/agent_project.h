// Gives `airlock run` a config for any project, without writing anything that git would show.
//
// What is derived from the project's files is derived once and stored outside it, because the guest can write those
// files. Whatever they suggest later is only offered.
#pragma once

#include "engine/config/loader.h"

namespace airlock {

class EventSink;
class Prompter;
struct Environment;

/// `sources` names the agent. If that is unknown, nothing is written.
Config loadConfigForAgent(const ConfigSources& sources, const Environment& environment, Prompter& prompter,
                          EventSink& events);

} // namespace airlock
