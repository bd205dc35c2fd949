// Builds what the commands need, runs the one that was asked for, and reports its errors.

#include "app/cli/console.h"
#include "app/cli/failure.h"
#include "app/cli/grammar.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/control/control_socket.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/setup/discovery.h"
#include "engine/vm/machine.h"

#include "engine/state/task_directory.h"
#include <QCoreApplication>

namespace airlock {
namespace {

int run(std::vector<std::string> words, Signals& signals) {
    const auto environment = Environment::ofThisProcess();
    int code = exitFailure;
    const auto invocation = parseCommandLine(std::move(words), environment, code);
    if (!invocation.action) return code;

    Console console(environment, invocation.quiet);
    try {
        const auto installation = Installation::ofThisProgram(environment);
        const auto backend = makeBackend(installation);
        TerminalPrompter prompter(console, signals);
        return invocation.action({environment, installation, *backend, console, prompter, signals, invocation.task});
    } catch (...) {
        return reportCurrentException(console, signals);
    }
}

} // namespace

ConfigSources CommandContext::sources() const {
    const auto named = namedSandbox();
    return {named ? named->project : locateProject(std::filesystem::current_path(), environment.home()).project,
            environment.home()};
}

std::optional<SandboxLayout> CommandContext::namedSandbox(const std::string& name) const {
    const auto home = environment.home();
    auto around = TaskDirectory::around(std::filesystem::current_path(), home);
    if (name.empty() && task.empty()) return around;
    auto layout = SandboxList(home)
                      .named(name.empty() ? task : name, around ? around->project : std::filesystem::current_path())
                      .layout(home);
    if (name.empty() && layout.task.empty())
        throw Error("there is no task named \"" + task + "\". `airlock ls` lists the tasks.");
    return layout;
}

ControlConnection CommandContext::connect(const std::string& name) const {
    const auto home = environment.home();
    const auto layout = namedSandbox(name);
    if (!layout) return connectToNearestSandbox(std::filesystem::current_path(), home);
    // Use the sandbox list, which also finds a sandbox whose project has been moved.
    auto connection =
        layout->task.empty() ? connectToListed(SandboxList(home).named(name), home) : connectToSandbox(*layout, home);
    if (connection) return std::move(*connection);
    throw Error(layout->task.empty() ? "the sandbox " + name + " is not running."
                                     : "no running VM for the task " + layout->task +
                                           ". Start one with `airlock start --task " + layout->task + "`.");
}

} // namespace airlock

int main(int count, char** arguments) {
    airlock::os::tuneAllocator();
    airlock::prepareDescriptors();
    airlock::Signals signals;
    airlock::silenceLog();
    airlock::logQtMessages();
    int forQt = 1; // Qt would remove options that it recognises from the guest's command
    const QCoreApplication application(forQt, arguments);
    return airlock::run({arguments + 1, arguments + count}, signals);
}
