#include "app/desktop/bridge/mailbox.h"

#include <QCoreApplication>

#include <deque>
#include <mutex>

namespace airlock {

struct Mailbox::State {
    std::mutex mutex;
    std::deque<std::function<void()>> messages;
    /// Null once the mailbox is gone.
    QObject* receiver = nullptr;
};

/// Qt's queue carries only an empty event for each message. So all data that crosses threads is guarded by our own
/// mutex, which ThreadSanitizer can check.
struct Mailbox::Receiver final : QObject {
    void customEvent(QEvent*) override {
        std::unique_lock lock(state->mutex);
        const auto message = std::move(state->messages.front());
        state->messages.pop_front();
        lock.unlock();
        message(); // it may destroy the mailbox
    }

    const std::shared_ptr<State> state = std::make_shared<State>();
};

Mailbox::Mailbox() : receiver(std::make_unique<Receiver>()) {
    receiver->state->receiver = receiver.get();
}

Mailbox::~Mailbox() {
    const std::scoped_lock lock(receiver->state->mutex);
    receiver->state->receiver = nullptr;
    receiver->state->messages.clear();
}

Mailbox::Post Mailbox::poster() const {
    return [state = receiver->state](std::function<void()> message) {
        const std::scoped_lock lock(state->mutex);
        if (state->receiver == nullptr) return;
        state->messages.push_back(std::move(message));
        QCoreApplication::postEvent(state->receiver, new QEvent(QEvent::User));
    };
}

} // namespace airlock
