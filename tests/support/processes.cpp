#include "tests/support/processes.h"

#include "engine/base/error.h"
#include "tests/support/run.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>

namespace airlock::test {
namespace {

std::string procFile(pid_t process, const char* name) {
    std::ifstream file("/proc/" + std::to_string(process) + "/" + name);
    std::string content;
    std::getline(file, content, '\x01');
    return content;
}

} // namespace

std::vector<pid_t> descendantsOf(pid_t process) {
    std::multimap<pid_t, pid_t> children;
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        const pid_t id = std::atoi(entry.path().filename().c_str());
        const auto status = procFile(id, "stat"); // "pid (name) S parent ..."
        if (!status.empty()) children.emplace(std::atoi(&status[status.rfind(')') + 4]), id);
    }
    std::vector<pid_t> found{process};
    for (size_t index = 0; index < found.size(); ++index) {
        for (auto [child, end] = children.equal_range(found[index]); child != end; ++child)
            found.push_back(child->second);
    }
    return {found.begin() + 1, found.end()};
}

bool isAlive(pid_t process) {
    const auto status = procFile(process, "stat");
    return !status.empty() && status[status.rfind(')') + 2] != 'Z';
}

std::string commandLineOf(pid_t process) {
    auto text = procFile(process, "cmdline");
    std::ranges::replace(text, '\0', ' ');
    return text;
}

pid_t helperOf(const Run& run, std::string_view name) {
    pid_t innermost = 0;
    for (const pid_t process : descendantsOf(run.id())) {
        if (commandLineOf(process).contains(name)) innermost = process;
    }
    if (innermost == 0) throw Error("no " + std::string(name) + " runs");
    return innermost;
}

pid_t serviceOf(const Run& run) {
    return helperOf(run, "airlock-service");
}

} // namespace airlock::test
