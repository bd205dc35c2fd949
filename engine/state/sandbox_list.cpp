#include "engine/state/sandbox_list.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"

#include "engine/state/task_directory.h"
#include <algorithm>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int listFormatVersion = 1;
constexpr size_t maxEntryBytes = 65536;
constexpr size_t maxNameBytes = 40;

/// Empty if it cannot be read.
QJsonObject entryIn(const std::filesystem::path& file) {
    try {
        return jsonObjectIn(readFile(file, maxEntryBytes).value_or(""));
    } catch (const Error&) {
        return {};
    }
}

/// A name that needs no shell quoting, and that no program mistakes for an option.
std::string nameFor(const ListedSandbox& sandbox) {
    auto name = (sandbox.project.filename().string() + (sandbox.task.empty() ? "" : "-" + sandbox.task))
                    .substr(0, maxNameBytes);
    const bool isText = printable(name) == name;
    const auto isAwkward = [&](unsigned char byte) {
        return byte > 127 ? !isText : std::isalnum(byte) == 0 && byte != '.' && byte != '_';
    };
    std::ranges::replace_if(name, isAwkward, '-');
    name.erase(0, name.find_first_not_of("-."));
    return name.empty() ? "sandbox" : name;
}

} // namespace

std::vector<ListedSandbox> SandboxList::entries() const {
    std::vector<ListedSandbox> found;
    for (const auto& file : childrenOf(directoryIn(home))) {
        if (file.extension() != ".json") continue;
        const auto json = entryIn(file);
        const std::filesystem::path project = storedBytesIn(json["project"]);
        if (json["version"].toInt() != listFormatVersion || !project.is_absolute()) continue;
        found.push_back({file.stem(),
                         project,
                         storedBytesIn(json["task"]),
                         {stringIn(json["id"])},
                         storedBytesIn(json["agent"]),
                         static_cast<uint64_t>(json["memory"].toInteger())});
    }
    std::ranges::sort(found, {}, &ListedSandbox::name);
    return found;
}

bool SandboxList::isRunning(const ListedSandbox& sandbox) const {
    return sandbox.id.isLockedIn(home) || sandbox.layout(home).state.isLocked();
}

bool SandboxList::isPresent(const ListedSandbox& sandbox) const {
    const auto layout = sandbox.layout(home);
    return (sandbox.task.empty() ? layout.state.exists() : TaskDirectory(layout).exists()) ||
           sandbox.id.isLockedIn(home);
}

std::vector<ListedSandbox> SandboxList::all() const {
    auto found = entries();
    std::erase_if(found, [this](const ListedSandbox& sandbox) { return !isPresent(sandbox); });
    return found;
}

ListedSandbox SandboxList::named(const std::string& name, const std::filesystem::path& directory) const {
    auto listed = all();
    const auto byName = std::ranges::find(listed, name, &ListedSandbox::name);
    std::vector<ListedSandbox> tasks;
    std::ranges::copy_if(listed, std::back_inserter(tasks), [&](const auto& sandbox) { return sandbox.task == name; });
    std::ranges::sort(tasks, std::greater(), &ListedSandbox::project); // an inner project comes first
    const auto near = std::ranges::find_if(tasks, [&](const auto& task) { return isWithin(directory, task.project); });
    if (near != tasks.end()) return *near;
    if (byName != listed.end()) return *byName;
    if (!tasks.empty())
        throw Error("the task " + name + " belongs to " + tasks.front().project.string() +
                    ". Run this there, or use its name in `airlock ls`, " + tasks.front().name + ".");
    throw Error("there is no sandbox named \"" + printable(name) + "\". `airlock ls` lists the names.");
}

std::optional<ListedSandbox> SandboxList::of(const SandboxLayout& layout) const {
    const auto listed = entries();
    const auto found = std::ranges::find_if(
        listed, [&](const auto& sandbox) { return sandbox.project == layout.project && sandbox.task == layout.task; });
    return found == listed.end() ? std::nullopt : std::optional(*found);
}

std::string SandboxList::add(ListedSandbox sandbox) const {
    makeDirectories(directoryIn(home), 0700);
    const auto lock = FileLock::acquire(directoryIn(home) / ".lock");
    auto listed = entries();
    for (auto& other : listed) {
        const bool hasSamePath = other.project == sandbox.project && other.task == sandbox.task;
        // A different sandbox that is running with the same path has been moved since it started, and keeps its name.
        if (hasSamePath && (other.id == sandbox.id || !other.id.isLockedIn(home))) {
            sandbox.name.empty() ? void(sandbox.name = other.name) : erase(other.name);
        } else if (other.id == sandbox.id) { // else it would seem to run
            other.id = {};
            write(other);
        }
    }
    for (int number = 1; sandbox.name.empty(); ++number) {
        const auto name = nameFor(sandbox) + (number == 1 ? "" : "-" + std::to_string(number));
        const auto holdsIt = [&](const ListedSandbox& other) {
            return lowerCase(other.name) == lowerCase(name) && isPresent(other); // some file systems ignore case
        };
        if (std::ranges::none_of(listed, holdsIt) && entryIn(fileOf(name))["version"].toInt() <= listFormatVersion)
            sandbox.name = name;
    }
    unlink(lastRunOf(sandbox.name).c_str());
    if (!std::ranges::contains(listed, sandbox)) write(sandbox);
    return sandbox.name;
}

void SandboxList::write(const ListedSandbox& sandbox) const {
    writeFileAtomically(fileOf(sandbox.name),
                        jsonText({{"version", listFormatVersion},
                                  {"project", storable(sandbox.project.native())},
                                  {"task", storable(sandbox.task)},
                                  {"id", qt(sandbox.id.text)},
                                  {"agent", storable(sandbox.agent)},
                                  {"memory", static_cast<qint64>(sandbox.memory)}}),
                        0600);
}

void SandboxList::erase(const std::string& name) const {
    for (const auto& file : {lastRunOf(name), fileOf(name)}) unlink(file.c_str());
}

void SandboxList::remove(const SandboxLayout& layout) const {
    const auto id = SandboxId::of(layout.workTree);
    for (const auto& sandbox : entries()) {
        if (sandbox.project == layout.project && sandbox.task == layout.task &&
            (!layout.task.empty() || sandbox.id == id || !sandbox.id.isLockedIn(home)))
            erase(sandbox.name);
    }
}

} // namespace airlock
