// What the models of one project share. All of it is for the GUI thread.
#pragma once

#include "app/dashboard/dashboard.h"
#include "app/desktop/bridge/jobs.h"
#include "app/desktop/bridge/sandbox_thread.h"
#include "app/desktop/models/notices.h"

#include <QPointF>
#include <QString>

namespace airlock {

class Form;
class PromptQueue;

struct MenuItem {
    /// Empty for a separator. With neither an action nor children, it is greyed out.
    QString label;
    std::function<void()> action;
    std::vector<MenuItem> children;
    bool isChecked = false;
};

struct Notification {
    /// It replaces an earlier one that has the same tag.
    QString tag;
    QString title;
    QString body;
    /// Only each item's label and action are used.
    std::vector<MenuItem> actions;
    /// After a click on the notification itself, which also raises the window.
    std::function<void()> onOpen;
};

/// The window's services that the models use.
class Shell {
public:
    /// `at` is in the QML scene.
    virtual void showMenu(std::vector<MenuItem> items, QPointF at, std::function<void()> onClosed = {}) = 0;
    virtual void chooseFile(const QString& suggestion, std::function<void(std::filesystem::path)> chosen) = 0;
    virtual void chooseFolder(std::function<void(QString)> chosen) = 0;
    /// Shows nothing and returns false while the window is in the foreground.
    virtual bool notify(Notification notification) = 0;
    virtual void withdraw(const QString& tag) = 0;

protected:
    ~Shell() = default;
};

struct ProjectContext {
    const Host& host;
    const MonitorSettings& settings;
    Shell& shell;
    const ConfigSources sources;
    const SandboxLayout layout;
    PromptQueue& prompts;
    Notices& notices;
    Form& form;
    /// Starts the sandbox, after stopping it if it runs.
    std::function<void()> restart;
    /// Reloads the config.
    std::function<void()> reload;
    DialogPrompter::Show showDialog;
    Jobs& jobs;
    Dashboard dashboard{settings};
    /// Null unless the sandbox is up.
    SandboxThread* sandbox = nullptr;
    SandboxInfo info;

    /// For a job's thread.
    DialogPrompter prompter(const std::stop_token& stop) const { return {host, showDialog, stop}; }
};

/// The menu of every duration and scope for allowing, or denying, a destination.
std::vector<MenuItem> answerMenu(ProjectContext& context, bool allow, const std::string& host, uint16_t port);

} // namespace airlock
