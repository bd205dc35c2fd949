#include "engine/snapshot/authors.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/workspace/write_journal.h"

#include <charconv>
#include <ranges>
#include <set>

namespace airlock::snapshot {
namespace {

using journal::Record;

/// The guard dates the journal before a call, which may then take a while.
constexpr int64_t slowCallNanoseconds = 5'000'000'000;

/// What the journal says about the paths that the guest has changed at any time in the run.
class JournalReader {
public:
    struct History {
        /// Since the previous checkpoint.
        bool hasHostChange = false;
        /// The file that is there may hold what the host wrote.
        bool holdsHostChange = false;
        bool wasGuestLast = false;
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
            const auto [found, isFirst] = paths.try_emplace(*path);
            auto& history = found->second;
            if (isFirst && isAfterScan) {
                const auto known = trees.find(before, *path);
                history.hasHostChange = !known.is(Entry::Kind::Unknown) && known.stamp() != number;
            }
            history.holdsHostChange = history.hasHostChange && number != journal::absentStamp;
            history.wasGuestLast = true;
        } else if (type == Record::RenameFrom) {
            movesHostChange = std::exchange(paths[*path].holdsHostChange, false);
        } else if (type == Record::RenameTo) {
            auto& history = paths[*path];
            history.holdsHostChange = movesHostChange && isRecent;
            history.hasHostChange = history.hasHostChange || history.holdsHostChange;
        } else if (type == Record::HostChange && isRecent) {
            paths[*path] = {true, true, false};
        } else if (type == Record::HostDirectory && isRecent) {
            for (auto below = paths.lower_bound(*path + "/");
                 below != paths.end() && below->first.starts_with(*path + "/"); ++below)
                below->second = {true, true, false};
        }
    }

    const RunJournal& journal;
    const Entry& before;
    Trees& trees;
    bool isRecent = false;
    bool isAfterScan = false;
    bool movesHostChange = false;
};

Author authorOf(const JournalReader::History& history) {
    return !history.hasHostChange ? Author::Sandbox : history.wasGuestLast ? Author::SandboxOverUser : Author::Both;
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
                                    author <= Author::SandboxOverUser ? author : Author::Unknown);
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
        if (author == next || next == Undo) continue;
        author = author == Undo                               ? next
                 : author == Unknown || next == Unknown       ? Unknown
                 : next == Sandbox || next == SandboxOverUser ? SandboxOverUser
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
    if (struct stat status{}; stat(store.journal().c_str(), &status) == 0)
        journal.lastGuestChange = os::modifiedAt(status) + slowCallNanoseconds;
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
        auto author = found == reader.paths.end() ? Author::User : authorOf(found->second);
        if (author != Author::User && now.changed > journal->lastGuestChange) author = Author::Both;
        if (author == Author::Sandbox && reader.hasGap) author = Author::Unknown;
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
            authors.byPath.try_emplace(path, authorOf(history));
    }
    return authors;
}

} // namespace airlock::snapshot
