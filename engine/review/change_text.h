// Changes, undos and applies in words, for every front end. All of it is printable.
#pragma once

#include "engine/review/changes.h"

class QJsonObject;

namespace airlock {

/// Such as "package scripts changed". Empty for no flag.
std::string describe(ChangeFlag flag);
/// Such as "by you". Empty for the sandbox.
std::string describe(Author author);
/// Such as "+3 -1". Empty if they were not counted.
std::string lineCountsOf(const FileChange& change);

/// Such as "14 files changed (+340 -21), 2 commits." Empty if there is nothing to report.
std::string totalsOf(const Changes& changes);
/// A heading and a line for each flagged file. Empty if there is none.
std::string flaggedIn(const std::vector<FileChange>& files, size_t most);
/// The same for notes.
std::string listOf(const std::string& heading, const std::vector<PathNote>& notes, size_t most);

/// What the end of a run says, without the user's own changes. Empty if the sandbox has changed nothing.
std::string summaryOfRun(Changes changes, const std::string& task);

/// Such as "restore 3 files and remove 1", or with `isDone` "restored 3 files and removed 1".
std::string describe(const UndoOutcome& outcome, bool isDone);

/// The JSON for `airlock changes --json` and for reports.
QJsonObject jsonOf(const Changes& changes);

} // namespace airlock
