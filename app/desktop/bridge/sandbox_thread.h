// The app's connection to one sandbox, on a thread of its own with an event loop. Only plain values cross.
//
// It starts the sandbox's service, or finds it running. Either way it then drives it through the control socket.
// No call here waits; the listener is called on the GUI thread.
#pragma once

#include "app/desktop/bridge/dialog_prompter.h"
#include "app/desktop/bridge/mailbox.h"
#include "engine/base/failure.h"
#include "engine/control/policy_state.h"
#include "engine/control/sandbox_info.h"
#include "engine/events/events.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/setup/learned_rules.h"

#include <atomic>
#include <thread>

namespace airlock {

/// What main() builds and hands down.
struct Host {
    Environment environment;
    Installation installation;
};

struct TerminalLaunch {
    int id = 0;
    std::vector<std::string> command;
    uint16_t rows = 0;
    uint16_t columns = 0;
    /// The output is written here, as fast as it is read. The thread closes it.
    int descriptor = -1;
    /// Kept true while a program has the alternate screen.
    std::shared_ptr<std::atomic<bool>> isFullScreen;
    /// It is for the sandbox's own command, which it launches or rejoins.
    bool isMain = false;
};

class SandboxThread {
public:
    enum class LaunchMode { Start, Learn, Attach };

    struct Ending {
        std::optional<Failure> failure;
        /// The end of airlock.log, after a fault.
        std::string log;
        LearnedRules learnedRules;
    };

    class Listener {
    public:
        virtual void onEvents(std::vector<Event> events) = 0;
        /// `rejoined` is the command of a detached sandbox, which the first terminal shows. Otherwise it is empty.
        virtual void onUp(SandboxInfo info, std::vector<std::string> rejoined) = 0;
        /// A sandbox that another client owned has been detached, and its command can be rejoined.
        virtual void onDetached(std::vector<std::string> command) = 0;
        virtual void onMainCommandExit() = 0;
        virtual void onTerminalExit(int id, int code) = 0;
        /// A request was refused.
        virtual void onRefusal(const std::string& text) = 0;
        virtual void onStopping() = 0;
        /// The last call.
        virtual void onEnded(Ending ending) = 0;

    protected:
        ~Listener() = default;
    };

    SandboxThread(const Host& host, ConfigSources sources, LaunchMode launchMode, Listener& listener,
                  DialogPrompter::Show show);
    /// Leaves an attached sandbox, and stops its own. It waits for that, so let it end first.
    ~SandboxThread();

    /// Cancels a start, or stops the sandbox. A second call waits for no daemon.
    void stop();

    /// Leaves the sandbox running, with the command of its first terminal.
    void detach();

    void openTerminal(TerminalLaunch launch);
    void type(int terminal, std::string bytes);
    void resize(int terminal, uint16_t rows, uint16_t columns);
    /// With HUP and TERM. A command that was rejoined is only left.
    void hangUp(int terminal);

    void decide(std::string host, uint16_t port, Answer answer);
    void pause(uint64_t approval, bool paused);
    void setMode(PolicyMode mode);
    void reload(std::map<std::string, std::string> variables, std::function<void(ReloadResult)> done);
    /// `done` is not called if the sandbox cannot tell.
    void explain(std::string destination, std::function<void(LiveVerdict)> done);
    void readDaemonLog(std::string name, std::function<void(std::string)> done);

private:
    class Runner;
    struct CommandQueue;
    Mailbox mailbox;
    std::shared_ptr<CommandQueue> commands;
    std::thread thread;
};

} // namespace airlock
