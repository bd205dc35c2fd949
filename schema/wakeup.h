// Wakes the coroutines that wait for a change of state. They run later, never inside notify().
#pragma once

#include <kj/async.h>
#include <kj/list.h>

namespace airlock {

class Wakeup {
public:
    Wakeup() = default;
    Wakeup(const Wakeup&) = delete;
    Wakeup& operator=(const Wakeup&) = delete;
    ~Wakeup() {
        while (!waiters.empty()) waiters.remove(waiters.front());
    }

    kj::Promise<void> wait() { return kj::newAdaptedPromise<void, Waiter>(*this); }

    void notify() {
        while (!waiters.empty()) {
            auto& waiter = waiters.front();
            waiters.remove(waiter);
            waiter.fulfiller.fulfill();
        }
    }

private:
    struct Waiter {
        Waiter(kj::PromiseFulfiller<void>& fulfiller, Wakeup& owner) : fulfiller(fulfiller), owner(owner) {
            owner.waiters.add(*this);
        }
        ~Waiter() {
            if (link.isLinked()) owner.waiters.remove(*this);
        }

        kj::PromiseFulfiller<void>& fulfiller;
        Wakeup& owner;
        kj::ListLink<Waiter> link;
    };
    kj::List<Waiter, &Waiter::link> waiters;
};

} // namespace airlock
