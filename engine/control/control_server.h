// Serves the control socket.
#pragma once

#include "engine/control/controlled.h"
#include "engine/control/event_hub.h"

#include <filesystem>
#include <functional>
#include <set>

namespace airlock {

class ControlServer final : private kj::TaskSet::ErrorHandler {
public:
    struct Handlers {
        /// Makes a client's `Service`.
        std::function<capnp::Capability::Client()> makeService;
        std::function<void()> requestStop;
    };

    ControlServer(kj::AsyncIoContext& io, EventHub& events, Handlers handlers);
    ~ControlServer() noexcept(false);

    /// Accepts clients on a listening socket for as long as the promise lives.
    kj::Promise<void> accept(int socket);
    /// Resolves when the client has gone.
    kj::Promise<void> serve(kj::Own<kj::AsyncIoStream> connection);
    /// Resolves once every client from accept() has disconnected.
    kj::Promise<void> whenIdle() { return clients.onEmpty(); }

    /// Calls that need a sandbox fail before expectSandbox(). After it, they wait for open().
    void expectSandbox() { state = State::Booting; }
    /// `project` is the project's path in the guest.
    void open(Controlled& sandbox, std::filesystem::path project);
    /// No more commands are started.
    void refuseCommands() { state = State::Stopping; }
    /// Resolves once the clients have released the commands that they started.
    kj::Promise<void> whenCommandsAreOver();
    /// Call before destroying the sandbox.
    void close();

private:
    enum class State { Planning, Booting, Open, Stopping };
    struct Link;
    class Calls;
    class Feed;

    void taskFailed(kj::Exception&& exception) override;

    kj::AsyncIoContext& io;
    EventHub& events;
    const Handlers handlers;
    State state = State::Planning;
    Controlled* sandbox = nullptr;
    std::filesystem::path project;
    std::set<Link*> links;
    Wakeup changed;
    kj::TaskSet clients{*this};
};

} // namespace airlock
