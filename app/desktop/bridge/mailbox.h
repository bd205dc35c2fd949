// The only channel from other threads to the GUI thread. Neither side ever waits for the other here.
#pragma once

#include <functional>
#include <memory>

namespace airlock {

/// Made and destroyed on the GUI thread. What has not been delivered by then is dropped, so a message
/// may refer to the mailbox's owner.
class Mailbox {
public:
    Mailbox();
    ~Mailbox();

    /// Runs a message on the GUI thread, later. It can be called from any thread, and may outlive the mailbox.
    using Post = std::function<void(std::function<void()>)>;
    Post poster() const;

private:
    struct State;
    struct Receiver;
    std::unique_ptr<Receiver> receiver;
};

} // namespace airlock
