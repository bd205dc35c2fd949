// The monitor's navigation state, and what each key and click does. It draws nothing.
#pragma once

#include "app/dashboard/dashboard.h"
#include "app/dashboard/wording.h"
#include "engine/control/sandbox_info.h"
#include "engine/events/bridge.h"

#include <functional>

namespace airlock {

/// What the monitor asks of the sandbox.
class MonitorActions {
public:
    virtual void setMode(PolicyMode mode) = 0;
    virtual void decide(const std::string& host, uint16_t port, Answer answer) = 0;
    virtual void pause(uint64_t approval, bool paused) = 0;
    virtual void endProcess() = 0;
    virtual void answerRequest(uint64_t request, bool allow) = 0;

protected:
    ~MonitorActions() noexcept(false) = default;
};

class MonitorState {
public:
    enum class Tab { Sandbox, Monitor };
    enum class List { Requests, Connections, Approvals };

    struct Menu {
        std::string title;
        std::vector<std::string> items;
        size_t selected = 0;
        /// In an allow or deny menu, the scopes to choose from.
        std::vector<std::string> scopes;
        size_t scope = 0;
        std::function<void(size_t item, size_t scope)> choose;
    };

    MonitorState(MonitorSettings settings, SandboxInfo info, MonitorActions& actions);

    void perform(KeyAction action);
    void show(Tab next);
    void show(List next);
    void select(uint64_t id);
    void chooseItem(size_t item);
    void takeRequests(std::vector<ConsentRequest> next);
    /// Closes the menu if one is open, else the details. False if neither is open.
    bool closeTopmost();

    /// The IDs of the current list's rows, from the top.
    std::vector<uint64_t> ids() const;
    /// The index of the selected row in `rows`.
    size_t position(const std::vector<uint64_t>& rows) const;

    const MonitorSettings settings;
    const SandboxInfo info;
    Dashboard dashboard;
    Tab tab = Tab::Sandbox;
    List list = List::Requests;
    std::optional<Menu> menu;
    /// The guest's consent requests. A request opens only on a key press, and can be allowed only if it fits the
    /// window.
    std::vector<ConsentRequest> requests;
    std::optional<ConsentRequest> openRequest;
    bool isRequestWhole = false;
    /// A snapshot of a row's details, and the first line that is shown.
    std::optional<Details> details;
    size_t detailsTop = 0;
    /// Mouse reporting is off, so that the user can select text in the host's terminal.
    bool isSelecting = false;
    /// The last thing that went wrong, until the next key.
    std::string message;
    /// How many rows fit, as last drawn.
    size_t pageRows = 10;

private:
    void move(KeyAction action);
    void openDetails();
    void openPolicy();
    void openAnswer(bool allow);
    std::optional<uint64_t> selectedId() const;
    void holdCountdown(std::optional<uint64_t> approval);

    MonitorActions& actions;
    /// Unset: the top row, whichever that is.
    std::optional<uint64_t> selected;
    std::optional<uint64_t> paused;
};

} // namespace airlock
