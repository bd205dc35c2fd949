#include "engine/state/task_directory.h"

#include "engine/base/directory.h"
#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/state/project_record.h"

#include <algorithm>
#include <fcntl.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Covers task.json and the layout of its directory.
constexpr int taskFormatVersion = 1;
constexpr size_t maxTaskNameBytes = 40;
constexpr size_t maxTaskRecordBytes = 1 << 20;
constexpr const char* taskRecordName = "task.json";
/// A marker, so that losing a file never makes a task look like one that may be wiped.
constexpr const char* incompleteName = "incomplete";

QJsonObject readTaskRecord(const std::filesystem::path& directory) {
    auto record = jsonObjectIn(readFile(directory / taskRecordName, maxTaskRecordBytes).value_or(""));
    if (record.value("version").toInt() > taskFormatVersion)
        throw Error("the task in " + directory.string() + " is from a newer airlock. Upgrade airlock to use it.");
    return record;
}

void writeTaskRecord(const std::filesystem::path& directory, const SandboxLayout& layout, const QJsonObject& ports) {
    writeFileAtomically(
        directory / taskRecordName,
        jsonText({{"version", taskFormatVersion}, {"project", storable(layout.project.native())}, {"ports", ports}}),
        0600);
}

} // namespace

void checkTaskName(const std::string& name) {
    const auto isAllowed = [](unsigned char letter) {
        return letter < 128 && (std::isalnum(letter) != 0 || letter == '-' || letter == '_');
    };
    if (name.empty() || name.size() > maxTaskNameBytes || name.starts_with('-') ||
        !std::ranges::all_of(name, isAllowed)) {
        throw Error("\"" + printable(name.substr(0, 2 * maxTaskNameBytes)) +
                    "\" cannot name a task. Use up to 40 letters, digits, - and _, such as fix-login.");
    }
}

std::optional<SandboxLayout> TaskDirectory::around(const std::filesystem::path& directory,
                                                   const std::filesystem::path& home) {
    const auto projects = realPath(ProjectData::parentIn(home));
    if (!isWithin(directory, projects)) return std::nullopt;
    const auto relative = directory.lexically_relative(projects);
    const std::vector<std::filesystem::path> names(relative.begin(), relative.end());
    if (names.size() < 4) return std::nullopt;
    const std::filesystem::path project =
        storedBytesIn(readTaskRecord(projects / names[0] / names[1] / names[2]).value("project"));
    if (!project.is_absolute()) return std::nullopt;
    auto layout = SandboxLayout::of(project, names[2], home);
    return isWithin(directory, layout.workTree) ? std::optional(std::move(layout)) : std::nullopt;
}

bool TaskDirectory::exists() const {
    std::error_code ignored;
    return std::filesystem::exists(root, ignored);
}

bool TaskDirectory::isComplete() const {
    return exists() && !std::filesystem::exists(root / incompleteName);
}

void TaskDirectory::create() const {
    if (exists()) return void(readTaskRecord(root));
    makeDirectories(root.parent_path(), 0700);
    const auto draft = root.parent_path() / (".new-" + std::to_string(getpid()));
    KJ_DEFER(std::error_code ignored; remove_all(draft, ignored));
    makeDirectories(draft, 0700);
    makeDirectories(draft / layout.workTree.filename());
    openFile(draft / incompleteName, O_WRONLY | O_CREAT);
    writeTaskRecord(draft, layout, {});
    if (rename(draft.c_str(), root.c_str()) != 0 && !exists()) throwSystemError("cannot create " + root.string());
}

void TaskDirectory::discardPartialCopy() const {
    const Directory workTree(layout.workTree);
    for (const auto& name : workTree.names().value_or(std::vector<std::string>())) workTree.remove(name);
    Directory(root).remove("git");
}

void TaskDirectory::markComplete() const {
    std::filesystem::remove(root / incompleteName);
    fsync(Directory(root).descriptor());
}

void TaskDirectory::remove() const {
    const Directory tasks(root.parent_path());
    const auto aside =
        ".removed-" + layout.task; // so that it goes at once, and a killed removal is finished by the next
    tasks.remove(aside);
    if (exists()) std::filesystem::rename(root, root.parent_path() / aside);
    tasks.remove(aside);
}

std::map<uint16_t, uint16_t> TaskDirectory::ports() const {
    std::map<uint16_t, uint16_t> moved;
    const auto stored = readTaskRecord(root).value("ports").toObject();
    for (const auto& key : stored.keys()) moved[key.toUShort()] = stored[key].toInt();
    return moved;
}

void TaskDirectory::setPorts(const std::map<uint16_t, uint16_t>& moved) const {
    QJsonObject stored;
    for (const auto& [configured, actual] : moved) stored[QString::number(configured)] = actual;
    writeTaskRecord(root, layout, stored);
}

} // namespace airlock
