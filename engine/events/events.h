// What the engine reports. Events are plain values, so they can cross threads.
//
// Their text may come from the guest, an image or a config: a front end shows it as text, never as
// markup or terminal codes.
#pragma once

#include "engine/events/traffic.h"

#include <cstdint>
#include <string>
#include <variant>

namespace airlock {

/// A named step of a start has begun; the one before it is over.
struct StepEvent {
    std::string title;
};

/// How far one layer of a pull has come. Several are under way at once.
struct LayerEvent {
    std::string digest;
    uint64_t received = 0;
    uint64_t total = 0;
    bool done = false;
};

/// Something that the person should know, and that stops nothing.
struct NoticeEvent {
    enum class Level { Info, Warning };
    Level level = Level::Info;
    std::string text;
};

using Event = std::variant<StepEvent, LayerEvent, NoticeEvent, ConnectionEvent, RequestEvent>;

class EventSink {
public:
    virtual ~EventSink() = default;
    /// Never called from two threads at once. Must not block for long.
    virtual void publish(const Event& event) = 0;
};

} // namespace airlock
