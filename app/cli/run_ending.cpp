#include "app/cli/run_ending.h"

#include "app/cli/console.h"
#include "app/cli/failure.h"
#include "app/cli/terminal_prompter.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/control/run_follower.h"
#include "engine/host/environment.h"

namespace airlock {
namespace {

constexpr kj::Duration spinnerInterval = 100 * kj::MILLISECONDS;

kj::Promise<std::optional<RunResult>> spin(kj::Timer& timer, Console& console) {
    for (;; console.tick()) co_await timer.afterDelay(spinnerInterval);
}

void proposeRules(const LearnedRules& rules, const std::filesystem::path& project, CommandContext context) {
    auto& console = context.console;
    if (rules.empty()) return console.say("The rules already cover everything that this run used.");
    const ConfigEditor editor({project, context.environment.home()});
    const auto file = editor.fileFor(Audience::Team).filename().string();
    const auto proposal = "To allow what this run used, add this to " + file + ":\n\n" + rules.toml();
    const auto consent = context.prompter.confirm(proposal + "\nWrite it?", false);
    if (!consent) return console.error("Learned", proposal);
    if (*consent) editor.save(rules.changes(editor));
    console.say(*consent ? "Wrote " + file + "." : "Nothing was written.");
}

} // namespace

kj::Promise<std::optional<RunResult>> awaitResult(RunFollower& follower, kj::Timer& timer, Console& console) {
    return follower.whenFinished().exclusiveJoin(spin(timer, console));
}

int presentResult(const RunResult& result, const std::filesystem::path& project, CommandContext context) {
    auto& console = context.console;
    console.clearProgress();
    if (result.failure) printFailure(*result.failure, console);
    if (result.timeout)
        console.error("Error",
                      "the run was stopped after " + formatDuration(*result.timeout) + ", the limit set by --timeout.");
    if (!result.summary.empty())
        result.isSummaryAnError ? console.error("Error", result.summary) : console.say(result.summary);
    if (!result.changes.empty()) console.say(result.changes);
    for (const auto& error : result.laterErrors) console.error("Error", error);
    try {
        if (result.learned) proposeRules(*result.learned, project, context);
    } catch (const Cancelled&) {
        console.say("Nothing was written.");
    } catch (...) { // the exit code stays the one in the report
        reportCurrentException(console, context.signals);
    }
    return result.code;
}

void sayDetached(const std::string& name, Console& console) {
    const auto which = name.empty() ? "" : " " + name;
    console.say("Detached. The sandbox keeps running: rejoin it with `airlock attach" + which +
                "`, or end it with `airlock stop" + which + "`.");
}

} // namespace airlock
