// What the models of one project share. All of it is for the GUI thread.
#pragma once

#include "app/dashboard/dashboard.h"
#include "app/desktop/bridge/jobs.h"
#include "app/desktop/bridge/sandbox_thread.h"

#include <QPointF>
#include <QString>

namespace airlock {

class Question;

struct MenuItem {
    /// Empty for a separator. With neither an action nor children, it is greyed out.
    QString label;
    std::function<void()> action;
    std::vector<MenuItem> children;
    bool isChecked = false;
};

/// What models ask of the window.
class Shell {
public:
    /// `at` is in the QML scene.
    virtual void showMenu(std::vector<MenuItem> items, QPointF at, std::function<void()> onClosed = {}) = 0;
    virtual void chooseFile(const QString& suggestion, std::function<void(std::filesystem::path)> chosen) = 0;
    virtual void chooseFolder(std::function<void(QString)> chosen) = 0;
    /// If the window is in the background.
    virtual void notify(const QString& title, const QString& body) = 0;

protected:
    ~Shell() = default;
};

struct ProjectContext {
    const Host& host;
    const MonitorSettings& settings;
    Shell& shell;
    const ConfigSources sources;
    Question& question;
    /// Puts a line in the project's banner.
    std::function<void(const std::string&)> tell;
    DialogPrompter::Show showDialog;
    Jobs& jobs;
    Dashboard dashboard{settings};
    /// Null unless the sandbox is up.
    SandboxThread* sandbox = nullptr;
    SandboxInfo info;
};

/// Every way to allow, or to deny, a destination.
std::vector<MenuItem> answerMenu(ProjectContext& context, bool allow, const std::string& host, uint16_t port);

} // namespace airlock
