#include "engine/snapshot/authors.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/workspace/write_journal.h"

#include "engine/base/directory.h"
#include <charconv>
#include <ranges>
#include <set>

namespace airlock::snapshot {
namespace {

using journal::Record;

/// The guard updates the journal's mtime before a system call, which may then take a while.
constexpr int64_t quickCallNanoseconds = 100'000'000;
constexpr int64_t slowCallNanoseconds = 5'000'000'000;

/// What the journal says about the paths that the guest has changed at any time in the run.
class JournalReader {
public:
    struct History {
        /// The host has changed the path since the previous checkpoint.
        bool hasHostChange = false;
        /// The current file may contain what the host wrote.
        bool holdsHostChange = false;
        /// The current file is a file of the user's that the previous checkpoint does not contain.
        bool holdsUncovered = false;
        bool wasGuestLast = false;
        /// The stamp of a file that has moved with its directory, until the guest changes it. Otherwise 0.
        uint64_t movedStamp = 0;
    };

    JournalReader(const RunJournal& journal, const Checkpoint& previous, const Entry& before, Trees& trees)
        : journal(journal), before(before), trees(trees) {
        const std::string_view all = journal.records;
        for (size_t offset = 0, end = 0; (end = all.find('\0', offset)) != all.npos; offset = end + 1) {
            const auto record = all.substr(offset, end - offset);
            const size_t space = record.find(' ');
            if (space == record.npos || space == 0) continue;
            uint64_t number = 0;
            std::from_chars(&record[1], &record[space], number);
            // What happened during the previous scan may or may not be in that checkpoint.
            isRecent = offset >= previous.journalBegin;
            isAfterScan = offset >= previous.journalEnd;
            note(static_cast<Record>(record.front()), number, relative(record.substr(space + 1)));
        }
    }

    std::map<std::string, History> paths;
    /// Files that the guest has changed since the previous checkpoint, and that the checkpoint does not contain.
    std::vector<std::string> uncovered;
    bool hasGap = false;

private:
    std::optional<std::string> relative(std::string_view path) const {
        if (path.starts_with(journal.workTree + "/")) return std::string(path.substr(journal.workTree.size() + 1));
        if (journal.repository.empty() || !path.starts_with(journal.repository + "/")) return std::nullopt;
        return std::string(outerRepositoryName).append(path.substr(journal.repository.size()));
    }

    void note(Record type, uint64_t number, const std::optional<std::string>& path) {
        if (type == Record::Gap && (isRecent || number != 0)) hasGap = true;
        if (!path) return;
        if (type == Record::GuestChange) {
            noteGuestChange(*path, number);
        } else if (type == Record::RenameFrom) {
            auto& history = paths[*path];
            moving = history;
            history.holdsHostChange = history.holdsUncovered = false;
        } else if (type == Record::RenameTo) {
            auto& history = paths[*path];
            history.holdsHostChange = moving.holdsHostChange && isRecent;
            history.hasHostChange = history.hasHostChange || history.holdsHostChange;
            history.holdsUncovered = moving.holdsUncovered && isRecent;
            history.movedStamp = number;
        } else if (type == Record::HostChange && isRecent) {
            paths[*path] = {.hasHostChange = true, .holdsHostChange = true};
        } else if (type == Record::HostDirectory && isRecent) {
            for (auto below = paths.lower_bound(*path + "/");
                 below != paths.end() && below->first.starts_with(*path + "/"); ++below)
                below->second = {.hasHostChange = true, .holdsHostChange = true};
        }
    }

    void noteGuestChange(const std::string& path, uint64_t stamp) {
        const auto [found, isFirst] = paths.try_emplace(path);
        auto& history = found->second;
        if (const auto known = isFirst ? trees.find(before, path) : Entry(); isFirst) {
            history.hasHostChange = isAfterScan && !known.is(Entry::Kind::Unknown) && known.stamp() != stamp;
            history.holdsUncovered =
                (known.is(Entry::Kind::Unknown) || known.lacksContent()) && stamp > journal::directoryStamp;
            if (history.holdsUncovered && isRecent) uncovered.push_back(path);
        }
        // The previous checkpoint may have the host's change already, since the guard records it a little later.
        if (history.hasHostChange && !isFirst && stamp > journal::directoryStamp &&
            trees.find(before, path).stamp() == stamp)
            history.hasHostChange = false;
        const auto moved = std::exchange(history.movedStamp, 0);
        if (moved != 0 && stamp != journal::absentStamp && stamp != moved && isRecent) history.hasHostChange = true;
        history.holdsHostChange = history.hasHostChange && stamp != journal::absentStamp;
        history.wasGuestLast = true;
    }

    const RunJournal& journal;
    const Entry& before;
    Trees& trees;
    bool isRecent = false;
    bool isAfterScan = false;
    History moving;
};

Author authorOf(const JournalReader::History& history, const Entry& now, const RunJournal& journal) {
    if (history.movedStamp != 0 && now.isFile() && now.stamp() != history.movedStamp) return Author::Both;
    // Without a guard to watch, only the times tell whether the host came after the guest.
    if (now.changed > journal.lastGuestChange + quickCallNanoseconds &&
        (journal.isIncomplete || journal.guardsEnded == RunJournal::unknownTime))
        return Author::Unknown;
    if (now.changed > journal.lastGuestChange + slowCallNanoseconds ||
        (journal.guardsEnded > 0 && now.changed > journal.guardsEnded))
        return Author::Both;
    return !history.hasHostChange ? Author::Sandbox : history.wasGuestLast ? Author::SandboxOverUser : Author::Both;
}

/// The outermost path on the way to `path` that the top directory `entry` does not cover whole.
std::string omittedAround(const std::string& path, Entry entry, Trees& trees) {
    std::string walked;
    for (const auto name : std::views::split(path, '/')) {
        walked = childPath(walked, std::string_view(name));
        entry = trees.child(entry, std::string_view(name));
        if (entry.omission != Omission::None) break;
    }
    return walked;
}

} // namespace

Authors Authors::of(const Checkpoint& checkpoint, const Objects& objects) {
    Authors authors;
    const auto bytes = checkpoint.authors.empty() ? "" : objects.read(ObjectId::parse(checkpoint.authors));
    for (const auto range : std::views::split(bytes, '\0')) {
        const std::string_view item(range);
        if (item.empty()) continue;
        const auto author = static_cast<Author>(item.front() - '0');
        authors.byPath.emplace_hint(authors.byPath.end(), item.substr(1),
                                    author <= Author::SandboxFromUncovered ? author : Author::Unknown);
    }
    return authors;
}

std::string Authors::store(Objects& objects) const {
    std::string bytes;
    for (const auto& [path, author] : byPath)
        bytes += static_cast<char>('0' + std::to_underlying(author)) + path + '\0';
    return bytes.empty() ? "" : objects.add(bytes).hex();
}

Author Authors::of(const std::string& path) const {
    const auto found = byPath.find(path);
    return found == byPath.end() ? Author::Unknown : found->second;
}

void Authors::append(const Authors& later) {
    using enum Author;
    for (const auto& [path, next] : later.byPath) {
        auto& author = byPath.try_emplace(path, next).first->second;
        if (author == next || next == Undo || (author == SandboxFromUncovered && next == Sandbox)) continue;
        author = author == Undo || (author == Sandbox && next == SandboxFromUncovered) ? next
                 : author == Unknown || next == Unknown                                ? Unknown
                 : next == Sandbox || next == SandboxOverUser                          ? SandboxOverUser
                                                                                       : Both;
    }
}

RunJournal RunJournal::read(const CheckpointStore& store, const Timeline& timeline) {
    RunJournal journal{.workTree = timeline.workTree, .repository = timeline.repository};
    try {
        journal.records = readFile(store.journal(), SIZE_MAX).value_or("");
    } catch (const Error&) {
        return journal;
    }
    if (!journal.records.starts_with(static_cast<char>(Record::Began))) journal.records.clear();
    if (struct stat status{}; stat(store.journal().c_str(), &status) == 0) {
        journal.lastGuestChange = os::modifiedAt(status);
        journal.isIncomplete = (status.st_mode & S_IWUSR) == 0;
    }
    return journal;
}

Authors findAuthors(const std::optional<RunJournal>& journal, const Checkpoint& previous, const Entry& before,
                    const Entry& after, Trees& trees) {
    Authors authors;
    if (!journal || journal->records.empty()) {
        trees.compare(before, after, [&](const std::string& path, const Entry&, const Entry&) {
            authors.byPath[path] = journal ? Author::Unknown : Author::User;
        });
        return authors;
    }
    const JournalReader reader(*journal, previous, before, trees);
    std::map<uint64_t, Author> rewrittenInodes;
    std::vector<std::pair<std::string, uint64_t>> otherNames;
    trees.compare(before, after, [&](const std::string& path, const Entry& old, const Entry& now) {
        const auto found = reader.paths.find(path);
        const bool isRewritten = old.is(Entry::Kind::File) && now.is(Entry::Kind::File) && old.inode == now.inode;
        auto author = found == reader.paths.end() ? journal->isIncomplete ? Author::Unknown : Author::User
                                                  : authorOf(found->second, now, *journal);
        if (author == Author::Sandbox && reader.hasGap) author = Author::Unknown;
        if (author == Author::Sandbox && found->second.holdsUncovered && now.isFile() && !old.lacksContent())
            author = Author::SandboxFromUncovered;
        if (isRewritten && author == Author::User) otherNames.emplace_back(path, now.inode);
        if (isRewritten && author != Author::User) rewrittenInodes[now.inode] = author;
        authors.byPath[path] = author;
    });
    for (const auto& [path, inode] : otherNames) { // hard links
        if (const auto found = rewrittenInodes.find(inode); found != rewrittenInodes.end())
            authors.byPath[path] = found->second;
    }
    // A branch that the user made leaves no file of its own once the guest has packed the refs.
    for (const auto& [path, history] : reader.paths) {
        if (history.hasHostChange && path.contains("/refs/") && !path.ends_with(".lock") && isGitData(path))
            authors.byPath.try_emplace(path, authorOf(history, {}, *journal));
    }
    for (const auto& path : reader.uncovered)
        authors.byPath.try_emplace(omittedAround(path, before, trees), Author::Sandbox);
    return authors;
}

} // namespace airlock::snapshot
