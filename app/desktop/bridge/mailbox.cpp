#include "app/desktop/bridge/mailbox.h"

#include <QCoreApplication>

#include <deque>
#include <mutex>

namespace airlock {

struct Mailbox::State {
    std::mutex mutex;
    std::deque<std::function<void()>> messages;
    bool isOpen = true;

    void deliverOne() {
        std::unique_lock lock(mutex);
        if (messages.empty()) return;
        const auto message = std::move(messages.front());
        messages.pop_front();
        lock.unlock();
        message();
    }
};

Mailbox::Mailbox() : state(std::make_shared<State>()) {}

Mailbox::~Mailbox() {
    const std::scoped_lock lock(state->mutex);
    state->isOpen = false;
    state->messages.clear();
}

Mailbox::Post Mailbox::poster() const {
    return [state = state](std::function<void()> message) {
        const std::scoped_lock lock(state->mutex);
        if (!state->isOpen) return;
        state->messages.push_back(std::move(message));
        QMetaObject::invokeMethod(QCoreApplication::instance(), [state] { state->deliverOne(); }, Qt::QueuedConnection);
    };
}

} // namespace airlock
