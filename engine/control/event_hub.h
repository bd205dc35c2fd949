// Distributes a sandbox's events to the clients that watch it through the control socket.
//
// A new reader gets the current state and recent traffic. A slow reader cannot block the sandbox or grow its memory: it
// loses the oldest traffic, and gets only the latest value of each state.
#pragma once

#include "engine/events/events.h"
#include "schema/wakeup.h"

#include <deque>
#include <list>
#include <map>

namespace airlock {

class EventHub final : public EventSink {
    using Shared = std::shared_ptr<const Event>;

    /// Events that wait for a reader.
    struct Unread {
        void addTraffic(Shared event, size_t mostEvents);

        std::deque<Shared> traffic;
        size_t trafficBytes = 0;
        /// By the kind of event, and the approval or daemon that it is about.
        std::map<std::tuple<size_t, uint64_t, std::string>, Shared> states;
    };

public:
    /// It must not outlive the hub.
    class Reader {
    public:
        explicit Reader(EventHub& hub);
        ~Reader();
        Reader(const Reader&) = delete;
        Reader& operator=(const Reader&) = delete;

        /// Returns as many events as fit in a message, followed by the status. Empty once the hub is closed.
        kj::Promise<std::vector<Shared>> next();

    private:
        friend EventHub;
        EventHub& hub;
        Unread backlog;
        bool hasNews = true;
    };

    ~EventHub() noexcept override {}

    /// Uses only the mode of a StatusEvent. The hub keeps the counts itself.
    void publish(const Event& event) override;
    void noteActivity(Activity activity);
    bool isWatched() const { return !readers.empty(); }
    size_t openApprovals() const;
    /// 0 until the guest has reported it.
    uint64_t memoryUsed() const;
    /// Readers get what is left, and then the end.
    void close();

private:
    Unread present;
    StatusEvent status;
    std::list<Reader*> readers;
    bool closed = false;
    Wakeup changed;
};

} // namespace airlock
