// A project directory with a home of its own, and the built `airlock` to run in it.
#pragma once

#include "tests/support/run.h"
#include "tests/support/scratch.h"
#include "tests/support/verify.h"

namespace airlock::test {

/// The built airlock, unless AIRLOCK_TEST_PROGRAM names another. AIRLOCK_TEST_ACCEL likewise sets vm.accel.
std::string airlockProgram();

/// Copies the built programs to `prefix`, with the guest's files of the build in `guest`. Returns its airlock.
std::string copyInstallation(const std::filesystem::path& prefix,
                             const std::filesystem::path& guest = builtInstallation().prefix);

class Project {
public:
    ~Project() noexcept = default; // as a member of a QObject must be

    /// `config` becomes airlock.toml. Beneath it, the user's config asks for the built-in image, one
    /// CPU and 512 MB, so no test reaches for the default registry.
    explicit Project(std::string_view config = "", const std::filesystem::path& name = "project");

    const std::filesystem::path& path() const { return folder; }
    /// Both are relative to the project.
    std::filesystem::path write(const std::filesystem::path& file, std::string_view content) const;
    std::string read(const std::filesystem::path& file) const;

    /// Any program, in the project or a directory below it, with `environment`.
    Command command(std::vector<std::string> arguments, const std::filesystem::path& below = "") const;
    /// Starts `airlock ARGUMENTS`, on pipes or in a terminal.
    Run launch(std::vector<std::string> arguments, std::optional<Window> window = std::nullopt) const;
    /// Runs `airlock ARGUMENTS` to its end.
    Outcome airlock(std::vector<std::string> arguments, std::string_view input = "") const;
    /// Boots, runs a shell script and stops: `airlock start -q -- sh -c SCRIPT`.
    Outcome start(const std::string& script) const;

    /// Boots a sandbox that stays up until stop(), or the end of this object.
    Run& boot(const std::vector<std::string>& options = {"-q"});
    /// Runs a shell script in it: `airlock exec sh -c SCRIPT`.
    Outcome exec(const std::string& script, std::string_view input = "") const;
    Outcome stop();

    /// From now on airlock finds `policy` in /etc/airlock/policy.toml, in a mount namespace of its own.
    void manage(std::string_view policy);

    /// Contains the project and the home.
    Scratch scratch;
    /// airlock's variables; change them at will.
    Environment environment = scratch.environment();

    std::string program = airlockProgram();
    /// Arguments that precede airlock on the command line.
    std::vector<std::string> wrapper;

private:
    std::filesystem::path folder;
    std::optional<Run> running;
};

} // namespace airlock::test
