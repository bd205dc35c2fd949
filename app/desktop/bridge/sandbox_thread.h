// The app's connection to one sandbox, on a thread of its own with an event loop. Only plain values cross.
//
// It starts the sandbox's service, or finds it running. Either way it then drives it through the control socket.
// No call here waits; the listener is called on the GUI thread.
#pragma once

#include "app/desktop/bridge/dialog_prompter.h"
#include "app/desktop/bridge/mailbox.h"
#include "engine/base/failure.h"
#include "engine/control/policy_state.h"
#include "engine/control/run_values.h"
#include "engine/control/sandbox_info.h"
#include "engine/events/bridge.h"
#include "engine/events/events.h"

#include <kj/io.h>

#include "engine/state/sandbox_layout.h"
#include <thread>

namespace airlock {

struct TerminalLaunch {
    enum class Kind { MainCommand, Further, Rejoin };

    int id = 0;
    Kind kind = Kind::Further;
    /// Rejoin uses its ID. The other kinds use its command.
    HeldTerminal terminal;
    uint16_t rows = 0;
    uint16_t columns = 0;
    bool isDark = false;
    /// The output is written here, as fast as it is read.
    std::shared_ptr<kj::AutoCloseFd> output;
};

/// A pasted or dropped file: either a path on the host, or a name and its content.
struct GivenFile {
    std::filesystem::path path;
    std::optional<std::string> content;
};

class SandboxThread {
public:
    enum class LaunchMode { Start, Learn, Attach };

    struct Ending {
        std::optional<Failure> failure;
        LearnedRules learnedRules;
        /// As in a RunResult.
        std::string changes;
    };

    class Listener {
    public:
        virtual void onEvents(std::vector<Event> events) = 0;
        virtual void onBridge(BridgeState state) = 0;
        /// An adopted sandbox was started by an earlier run of the app, which left it running or crashed.
        virtual void onUp(SandboxInfo info, std::vector<HeldTerminal> rejoinable, bool isAdopted) = 0;
        /// A sandbox that another client owned has been detached, and its command can be rejoined.
        virtual void onDetached(HeldTerminal command) = 0;
        /// The code is negative if the connection was lost.
        virtual void onTerminalExit(int id, int code) = 0;
        /// A request was refused.
        virtual void onRefusal(const std::string& text) = 0;
        virtual void onStopping() = 0;
        /// The last call.
        virtual void onEnded(Ending ending) = 0;

    protected:
        ~Listener() = default;
    };

    SandboxThread(const Host& host, ConfigSources sources, SandboxLayout layout, LaunchMode launchMode,
                  Listener& listener, DialogPrompter::Show show);
    /// Disconnects from an attached sandbox, and stops a sandbox that it started. This blocks, so wait for onEnded()
    /// first.
    ~SandboxThread();

    /// Cancels a start, or stops the sandbox. A second call stops it without waiting for daemons.
    void stop();

    /// Leaves the sandbox running, with all its terminals.
    void detach();

    void openTerminal(TerminalLaunch launch);
    void type(int terminal, std::string bytes);
    void resize(int terminal, uint16_t rows, uint16_t columns);
    /// Sends HUP and TERM. The main command of a sandbox that was started elsewhere keeps running.
    void hangUp(int terminal);
    /// Whether its shell is running a command.
    void checkForJob(int terminal, std::function<void(bool)> done);

    void decide(std::string host, uint16_t port, Answer answer);
    void pause(uint64_t approval, bool paused);
    void setMode(PolicyMode mode);
    void listGrants(std::function<void(std::vector<GrantInfo>)> done);
    void revoke(uint64_t grant);
    void captureBodies(bool isOn);
    void reload(std::map<std::string, std::string> variables, std::function<void(ReloadResult)> done);
    /// `done` is not called if the sandbox cannot answer.
    void explain(std::string destination, std::function<void(LiveVerdict)> done);
    void readDaemonLog(std::string name, std::function<void(std::string)> done);

    void answerRequest(uint64_t request, bool allow);
    /// Forwards the port, and opens it in the browser.
    void openPort(uint16_t hostPort, uint16_t guestPort);
    void closePort(uint16_t hostPort);
    /// Asks whether the guest may copy this many bytes to the clipboard.
    void admitCopy(size_t bytes, std::function<void(bool)> done);
    /// Copies the files into the guest. `done` gets their paths there, quoted for a shell.
    void giveFiles(std::vector<GivenFile> files, std::function<void(std::string)> done);

private:
    class Runner;
    struct CommandQueue;
    Mailbox mailbox;
    std::shared_ptr<CommandQueue> commands;
    std::thread thread;
};

} // namespace airlock
