// A full-screen program in a terminal emulator, tmux, so that a test sees what the user would.
#pragma once

#include "tests/support/project.h"

namespace airlock::test {

class Screen {
public:
    /// Starts `airlock ARGUMENTS` in the project. When it ends, the screen shows "exit code N".
    Screen(const Project& project, const std::vector<std::string>& arguments, std::chrono::seconds limit = patience);
    ~Screen();
    Screen(const Screen&) = delete;
    Screen& operator=(const Screen&) = delete;

    /// Waits until the screen shows `phrase`, and returns all of it. Throws, with the screen, if airlock ends first.
    std::string await(const std::string& phrase) const;
    /// Types a line, and presses Enter once the program has shown it.
    void enter(const std::string& line) const;
    /// Presses a key, by tmux's name for it.
    void press(const std::string& key) const;
    /// The state of the terminal, by a format of tmux's.
    std::string describe(const std::string& format) const { return tmux({"display-message", "-p", format}); }
    /// Writes the screen to NAME.txt in the directory that AIRLOCK_TEST_SCREENS names, if that is set.
    void save(const std::string& name) const;

private:
    std::string tmux(std::vector<std::string> arguments) const;
    std::string text() const;

    const Project& project;
    const std::chrono::seconds limit;
};

} // namespace airlock::test
