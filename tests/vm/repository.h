// A git repository with no airlock config, whose user has an identity and has defined an agent.
#pragma once

#include "tests/support/project.h"

namespace airlock::test {

/// The agent "shell" runs its argument as a script. It takes SHELL_KEY for api.mock.test, and keeps ~/.shell.
class Repository : public Project {
public:
    /// `more` is added to the user's config, under [agents.shell].
    explicit Repository(const std::string& more = "", const std::string& image = "image = 'builtin:base'\n") {
        remove(path() / "airlock.toml");
        scratch.write("home/.airlock/config.toml", "[vm]\ncpus = 1\nmemory = '512 MB'\n" + image + R"(
            [agents.shell]
            title = 'Shell'
            command = ['sh']
            unattended = ['-c']
            ask = ['-xc']
            allow = ['api.mock.test:443']
            login_allow = ['login.mock.test:443']
            state = ['~/.shell']
            credentials.SHELL_KEY = {hosts = ['api.mock.test:443'], aliases = ['OLD_KEY'], keep_prefixes = ['sk-']}
            )" + more);
        scratch.write("home/.gitconfig", "[user]\nname = Host User\nemail = host@example.com\n");
        environment.variables["SHELL_KEY"] = "sk-0123456789abcdef";
        onHost("git init -q -b main; git commit -q --allow-empty -m first");
    }

    /// Runs a script on the host, and returns what it printed.
    std::string onHost(const std::string& script) const {
        const auto outcome = Run(command({"sh", "-ec", script})).finish();
        if (outcome.code != 0) throw std::runtime_error(outcome.report());
        return outcome.out;
    }

    /// `airlock run shell -q -- SCRIPT`
    Outcome run(const std::string& script) const { return airlock({"run", "shell", "-q", "--", script}); }

    /// Starts airlock in a directory below the project, or beside it.
    Run launchIn(const std::filesystem::path& below, std::vector<std::string> arguments,
                 std::optional<Window> window = std::nullopt) const {
        create_directories(path() / below);
        arguments.insert(arguments.begin(), program);
        return Run(command(std::move(arguments), below), window);
    }
};

} // namespace airlock::test
