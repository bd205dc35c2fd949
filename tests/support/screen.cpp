#include "tests/support/screen.h"

#include "tests/support/processes.h"
#include "tests/support/service.h"

#include <algorithm>
#include <fstream>
#include <thread>

namespace airlock::test {

Screen::Screen(const Project& project, const std::vector<std::string>& arguments, std::chrono::seconds limit)
    : project(project), limit(limit) {
    std::vector<std::string> words{"new-session", "-d", "-x", "120", "-y", "40", "-c", project.path()};
    words.insert(words.end(), {"sh", "-c", R"("$@"; echo "exit code $?"; exec cat)", "sh", project.program});
    words.insert(words.end(), arguments.begin(), arguments.end());
    tmux(words);
}

Screen::~Screen() {
    try {
        auto processes = descendantsOf(std::stoi(describe("#{pid}")));
        // Only the clients: a detached sandbox stays, and the client of any other waits for its end.
        std::erase_if(processes,
                      [this](pid_t process) { return !commandLineOf(process).starts_with(project.program); });
        tmux({"kill-server"});
        eventually([&] { return std::ranges::none_of(processes, isAlive); });
    } catch (const std::exception& error) {
        std::fprintf(stderr, "cannot end tmux: %s\n", error.what());
    }
}

std::string Screen::await(const std::string& phrase) const {
    std::string shown;
    eventually(
        [&] {
            std::this_thread::sleep_for(std::chrono::milliseconds(500)); // each poll starts a process
            shown = text();
            return shown.contains(phrase) || shown.contains("exit code ");
        },
        limit);
    if (!shown.contains(phrase)) throw std::runtime_error("the screen does not show \"" + phrase + "\":\n" + shown);
    return shown;
}

void Screen::enter(const std::string& line) const {
    // An agent that resumes after Ctrl+Z discards what was typed meanwhile. Ctrl+U clears a paste that was only slow.
    tmux({"set-buffer", line});
    const auto isPasted = [&] {
        tmux({"send-keys", "C-u", ";", "paste-buffer", "-p"});
        return eventually([&] { return text().contains(line); }, std::chrono::seconds(15));
    };
    eventually(isPasted, limit);
    await(line);
    press("Enter");
}

void Screen::press(const std::string& key) const {
    tmux({"send-keys", key});
}

void Screen::save(const std::string& name) const {
    if (const auto directory = Environment::ofThisProcess().get("AIRLOCK_TEST_SCREENS"))
        std::ofstream(*directory + "/" + name + ".txt") << text();
}

std::string Screen::tmux(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), {"tmux", "-u", "-f", "/dev/null", "-S", project.scratch / "tmux"});
    return runTool(std::move(arguments), project.environment);
}

std::string Screen::text() const {
    return tmux({"capture-pane", "-p"});
}

} // namespace airlock::test
