#include "engine/state/project_record.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"

namespace airlock {
namespace {

/// Covers project.json and the layout of its directory.
constexpr int projectDataVersion = 1;
constexpr size_t maxProjectRecordBytes = 1 << 20;

/// A damaged record reads as empty, which only means that the questions come again.
QJsonObject readProjectRecord(const std::filesystem::path& file) {
    auto record = jsonObjectIn(readFile(file, maxProjectRecordBytes).value_or(""));
    if (record.value("version").toInt() > projectDataVersion)
        throw Error(file.string() + " was written by a newer airlock. Upgrade airlock to use it.");
    return record;
}

} // namespace

void ProjectRecord::create() const {
    if (readProjectRecord(data.record()).contains("version")) return;
    makeDirectories(data.path().parent_path().parent_path(), 0700);
    makeDirectories(data.path(), 0700);
    writeFileAtomically(data.record(), jsonText({{"version", projectDataVersion}, {"project", qt(project.native())}}),
                        0600);
}

bool ProjectRecord::contains(const char* list, const std::string& item) const {
    return readProjectRecord(data.record()).value(list).toArray().contains(qt(item));
}

void ProjectRecord::add(const char* list, const std::string& item) const {
    create();
    auto record = readProjectRecord(data.record());
    auto items = record.value(list).toArray();
    if (!items.contains(qt(item))) items.append(qt(item));
    record[list] = items;
    writeFileAtomically(data.record(), jsonText(record), 0600);
}

} // namespace airlock
