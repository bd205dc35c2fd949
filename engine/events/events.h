// What the engine reports. Events are plain values, so they can cross threads.
//
// Their text may come from the guest, an image or a config: a front end shows it as text, never as
// markup or terminal codes.
#pragma once

#include "engine/events/approval.h"
#include "engine/policy/policy.h"

#include <array>
#include <cstdint>
#include <string>
#include <variant>

namespace airlock {

/// A named startup step has begun, and the previous step has ended.
struct StepEvent {
    std::string title;
};

/// The download progress of an image layer or a tool. Several downloads can run at once.
struct LayerEvent {
    static constexpr std::string_view toolPrefix = "tool:";

    /// For a tool, `toolPrefix` and its name.
    std::string digest;
    uint64_t received = 0;
    uint64_t total = 0;
    bool done = false;
};

/// A non-fatal message for the user.
struct NoticeEvent {
    enum class Level { Info, Warning };
    /// For the notices that a front end may show in a place of its own.
    enum class Topic {
        Other,
        /// The VM is emulated.
        Emulation,
        /// This host lacks something else that `airlock doctor` checks.
        WeakHost,
        /// Lines that a setup step, a pack's install or a build has printed.
        Output,
        /// A request from the guest needs the user's consent, and no attached client can show it.
        Question,
    };
    Level level = Level::Info;
    std::string text;
    Topic topic = Topic::Other;
};

/// The host has kept the guest from doing something to a shared file.
struct RefusalEvent {
    std::chrono::system_clock::time_point time;
    /// A verb, such as "write" or "rename".
    std::string action;
    /// On the host.
    std::string path;
    std::string reason;
    /// How many refusals before this one were left out, because they came too fast.
    uint64_t omitted = 0;
};

/// Resource usage as reported by the guest. Published once a second while a client is watching.
struct StatsEvent {
    /// How busy each core is, from 0 to 1.
    std::vector<float> cores;
    /// Over 1, 5 and 15 minutes.
    std::array<float, 3> load{};
    uint64_t memoryUsed = 0;
    uint64_t memoryTotal = 0;
    uint64_t diskUsed = 0;
    uint64_t diskTotal = 0;
    /// Bytes a second, as the proxy counts them.
    uint64_t sendRate = 0;
    uint64_t receiveRate = 0;
};

struct DaemonEvent {
    enum class State {
        Running,
        /// It has exited, and is started again after a pause.
        Restarting,
        /// It has exited cleanly, and is not started again.
        Stopped,
        /// It has used up its restarts.
        Failed,
        /// The sandbox is stopping, and has asked the daemon to exit.
        Stopping,
        ShutDown,
        Killed,
    };
    std::string name;
    State state = State::Running;
    unsigned restarts = 0;
    /// Its last exit code.
    int code = 0;
};

/// What a program in a terminal says that it is doing. Later values need the user's attention more urgently.
enum class Activity { Unknown, Done, Working, Waiting };

/// The live mode, and how many requests and other connections have ended so far.
struct StatusEvent {
    PolicyMode mode = PolicyMode::AllowAlways;
    uint64_t allowed = 0;
    uint64_t denied = 0;
    Activity activity = Activity::Unknown;
};

using Event = std::variant<StepEvent, LayerEvent, NoticeEvent, ConnectionEvent, RequestEvent, ApprovalEvent, StatsEvent,
                           DaemonEvent, StatusEvent, RefusalEvent>;

/// The event, if it ends something that is to be counted as allowed or denied: a request, or a
/// connection that carried none.
inline const Traffic* outcomeIn(const Event& event) {
    const auto* connection = std::get_if<ConnectionEvent>(&event);
    const Traffic* traffic = std::get_if<RequestEvent>(&event);
    if (connection && connection->requests == 0) traffic = connection;
    return traffic && traffic->phase == TrafficPhase::Ended ? traffic : nullptr;
}

class EventSink {
public:
    virtual ~EventSink() = default;
    /// Never called from two threads at once. Must not block for long.
    virtual void publish(const Event& event) = 0;
};

} // namespace airlock
