#include "engine/sandbox/plan/secret_command.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/tree.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/vault/vault.h"

namespace airlock {
namespace {

/// A password manager may show a dialog.
constexpr std::chrono::seconds maxSecretCommandTime{120};
constexpr size_t shownErrorBytes = 300;

} // namespace

std::string runSecretCommand(const SecretConfig& secret, const std::filesystem::path& project,
                             const Environment& environment, const std::stop_token& stop) {
    const auto failure = [&](const std::string& what) {
        return Error(
            printable(joinKey("network.secrets", secret.name) + ": `" + join(secret.command, " ") + "` " + what) +
            ". Check that it prints the secret when you run it yourself.");
    };
    Command command{secret.command, environment.assignments(), {}, environment.home()};
    std::optional<SeparateOutputs> result;
    try {
        command.arguments.front() = findConfiguredProgram(secret.command.front(), environment.home(), environment);
        const std::filesystem::path program = command.arguments.front();
        if (isWithin(realPath(program), project) || isWithin(realPath(program.parent_path()), project))
            throw Error("it is in the project, where the sandbox can change it. Move it elsewhere");
        result = runCommandWithin(command, maxSecretCommandTime, stop);
    } catch (const Cancelled&) {
        throw;
    } catch (const Error& error) {
        throw failure(std::string("cannot run: ") + error.what());
    }
    if (!result) throw failure("did not finish within " + formatDuration(maxSecretCommandTime));
    if (result->code != 0) {
        const auto errors = trimmed(result->errors);
        const auto firstLine = errors.substr(0, std::min(errors.find('\n'), shownErrorBytes));
        throw failure("exited with " + std::to_string(result->code) + (errors.empty() ? "" : " (" + firstLine + ")"));
    }
    auto value = trimmed(result->output);
    if (value.empty()) throw failure("printed nothing");
    if (value.size() > maxSecretBytes) throw failure("printed more than the limit of " + formatSize(maxSecretBytes));
    if (value.contains('\n')) throw failure("printed several lines, and a header can carry only one");
    return value;
}

} // namespace airlock
