// Shows a desktop notification when an unattended sandbox needs the user.
//
// The only text that the guest controls is the name of a blocked host, and notifications are rate limited.
#pragma once

#include "engine/events/approval.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "schema/wakeup.h"

#include <kj/async-io.h>

#include <functional>

namespace airlock {

class Notifier {
public:
    struct Subject {
        /// The sandbox's name.
        std::string name;
        std::string project;
        /// Such as "Claude Code" or "The command".
        std::string actor;
    };

    Notifier(Subject subject, const Environment& environment, const Installation& installation, kj::AsyncIoContext& io,
             std::function<bool()> isUnattended);

    void noteApproval(const ApprovalEvent& approval);
    void noteAlert();
    /// For a consent request that no client shows. Notifies even if a client is attached.
    void noteQuestion();
    /// `outcome` is the rest of a sentence about the actor. Resolves within seconds.
    kj::Promise<void> noteEnd(const std::string& outcome);

private:
    struct Notification {
        std::string title;
        std::string body;
        /// No client shows it.
        bool isUnseen = false;
    };

    /// Rate limits one kind of notification. The first is shown at once. Of those that follow soon after, only the
    /// latest is shown, after a pause.
    struct Throttle {
        std::optional<Notification> next;
        Wakeup changed;
        kj::Promise<void> task = nullptr;
    };

    void post(Throttle& throttle, Notification notification);
    kj::Promise<void> serve(Throttle& throttle);
    kj::Promise<void> show(Notification notification);

    const Subject subject;
    const Environment& environment;
    const Installation& installation;
    kj::AsyncIoContext& io;
    const std::function<bool()> isUnattended;
    uint64_t lastApproval = 0;
    Throttle approvals;
    Throttle alerts;
};

} // namespace airlock
