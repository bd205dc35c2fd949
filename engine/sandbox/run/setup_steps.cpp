#include "engine/sandbox/run/setup_steps.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/tree.h"
#include "engine/image/digest.h"
#include <algorithm>

namespace airlock {
namespace {

/// A stored format: a file for each step, named by the digest of its name. It holds the digest of what was run.
const std::string setupRecordPath = "/airlock/setup-v1";
constexpr size_t maxSetupRecordBytes = 1 << 20;
/// How long to wait for the end of a step's output. It never ends if the step has left a background process.
constexpr kj::Duration outputPatience = 1 * kj::SECONDS;

std::string versionOfStep(const SetupStep& step) {
    auto parts = step.environment;
    parts.insert(parts.end(), {step.name, step.runsAsRoot ? "root" : "image", step.script});
    return hexOf(digestOf(join(parts, std::string(1, '\0'))));
}

} // namespace

kj::Promise<void> SetupSteps::run(const std::vector<SetupStep>& steps) {
    std::string done;
    if (!std::ranges::all_of(steps, &SetupStep::runsAtEveryStart)) done = co_await readRecord();
    for (const auto& step : steps) {
        const auto version = versionOfStep(step);
        if (!step.runsAtEveryStart && done.contains(version)) continue;
        if (!step.isQuiet) output.begin("Running the setup step " + step.name);
        if (!step.runsAtEveryStart) co_await writeRecord(step, "");
        // On the script's first line, so that the shell's messages give its own line numbers.
        ProcessRequest request{.command = {"/bin/sh", "-ec", "exec 2>&1; " + step.script, step.name},
                               .environment = step.environment,
                               .directory = step.directory.empty() ? layout.project.string() : step.directory,
                               .utf8 = true};
        if (const int code = co_await runScript(std::move(request), step.runsAsRoot); code != 0) {
            throw Error("the setup step \"" + step.name + "\" failed with exit code " + std::to_string(code) +
                        ". Fix it in " + describePlace(step.origin) + " or switch it off, and start again." +
                        output.lastLines());
        }
        if (!step.runsAtEveryStart) co_await writeRecord(step, version);
    }
    output.hide();
}

kj::Promise<std::string> SetupSteps::readRecord() {
    const auto script =
        "for file in " + setupRecordPath + R"(/*; do read -r line <"$file" && echo "$line"; done 2>/dev/null)";
    auto process = spawn({.command = {"/bin/sh", "-c", script}, .directory = "/"}, true);
    const auto text = co_await process->standardOutput->readAllText(maxSetupRecordBytes);
    co_return std::string(text.cStr());
}

kj::Promise<void> SetupSteps::writeRecord(const SetupStep& step, std::string version) {
    // What the step wrote reaches the disk first, or a crash could leave it half done but recorded as complete.
    const auto script = "mkdir -p " + setupRecordPath + R"( && { [ -z "$2" ] || sync -f / || sync; echo "$2" >"$1"; })";
    const auto file = setupRecordPath + "/" + hexOf(digestOf(step.name));
    ProcessRequest request{.command = {"/bin/sh", "-c", script, "sh", file, version}, .directory = "/"};
    if (co_await runScript(std::move(request), true) != 0) {
        throw Error("cannot record the setup step \"" + step.name +
                    "\" in the sandbox. Steps need /bin/sh in the image, and room on the disk." + output.lastLines());
    }
}

kj::Promise<int> SetupSteps::runScript(ProcessRequest request, bool asRoot) {
    auto owned = spawn(std::move(request), asRoot);
    auto& process = *owned;
    process.input->shutdownWrite();
    auto ended =
        kj::joinPromises(kj::arr(output.follow(*process.standardOutput), output.follow(*process.standardError)))
            .catch_([](kj::Exception&&) {}) // a lost VM is reported elsewhere
            .fork();
    auto exit = process.wait();
    readers.push_back(ended.addBranch().attach(kj::mv(owned)));
    const int code = co_await exit;
    co_await ended.addBranch().exclusiveJoin(timer.afterDelay(outputPatience));
    co_return code;
}

} // namespace airlock
