#include "engine/snapshot/restorer.h"

#include "engine/base/error.h"

#include <fcntl.h>
#include <ranges>
#include <unistd.h>

namespace airlock::snapshot {
namespace {

constexpr size_t maxAsideStemBytes = 200;

class Restorer {
public:
    Restorer(UndoPlan& plan, History& history) : plan(plan), history(history), draftName(history.timeline.draftName) {}

    void run(const std::vector<std::string>& drafts) {
        for (const auto& path : drafts)
            attempt(path, [&](const Directory& parent, const std::string& name) { parent.remove(name); });
        // Directories are made writable first and get their final modes last, since a read-only one accepts no new
        // files.
        for (auto& [path, step] : std::views::reverse(plan.steps)) {
            const bool isInTheWay =
                step.present.is(directoryKind) != step.target.is(directoryKind) || !step.target.exists();
            if (step.isNeeded() && step.present.exists() && isInTheWay)
                attempt(path, std::bind_front(&Restorer::remove, this, std::ref(step), path));
        }
        for (auto& [path, step] : plan.steps) {
            if (step.isNeeded() && step.target.exists())
                attempt(path, std::bind_front(&Restorer::place, this, std::ref(step), path));
        }
        for (const auto& [path, mode] : std::views::reverse(modes)) {
            try {
                fchmod(open(path, false).descriptor(), mode);
            } catch (const Error&) { // NOLINT(bugprone-empty-catch): it has been removed
            }
        }
    }

private:
    static constexpr auto directoryKind = Entry::Kind::Directory;

    template <typename Action>
    void attempt(const std::string& path, Action action) {
        try {
            if (const auto parent = parentPath(path); !last || last->first != parent) {
                last.reset();
                last.emplace(parent, open(parent, true));
            }
            action(last->second, path.substr(path.rfind('/') + 1));
        } catch (const Error& error) {
            plan.problems.push_back({path, error.what()});
            plan.hasFailedSteps = true;
            if (const auto step = plan.steps.find(path); step != plan.steps.end()) {
                step->second.keep("");
                step->second.content.reset();
            }
        }
    }

    /// With `isToChange`, creates missing directories on the way, and makes the directory writable.
    Directory open(const std::string& path, bool isToChange) {
        const bool isOuter = path.substr(0, path.find('/')) == outerRepositoryName;
        Directory reached(isOuter ? history.timeline.repository : history.request.workTree);
        std::string walked;
        for (const auto range : std::views::split(path, '/')) {
            const std::string name(range.begin(), range.end());
            walked = childPath(walked, name);
            if (walked == outerRepositoryName) continue;
            auto next = reached.child(name);
            if (!next && errno == EACCES && isToChange) {
                openUp(reached, name, walked);
                next = reached.child(name);
            }
            if (!next && errno == ENOENT && isToChange) next = reached.makeChild(name);
            if (!next) throwSystemError("cannot open " + walked);
            reached = std::move(*next);
        }
        if (isToChange) openUp(reached, ".", path);
        return reached;
    }

    void openUp(const Directory& parent, const std::string& name, const std::string& path) {
        const auto status = parent.status(name);
        if (!status || !S_ISDIR(status->st_mode) || (status->st_mode & S_IRWXU) == S_IRWXU) return;
        modes.try_emplace(path, status->st_mode & 07777);
        fchmodat(parent.descriptor(), name.c_str(), (status->st_mode & 07777) | S_IRWXU, AT_SYMLINK_NOFOLLOW);
    }

    static void checkUnchanged(const Entry& expected, const Directory& parent, const std::string& name) {
        const auto status = parent.status(name);
        if ((status ? Entry::of(name, *status) : Entry()).stamp() != expected.stamp())
            throw Error("it changed during the undo");
    }

    /// Renames a file whose content is in no checkpoint, so that the undo does not destroy it.
    void moveAside(const std::string& path, const Directory& parent, const std::string& name) {
        auto aside = name.substr(0, maxAsideStemBytes) + ".before-undo";
        while (parent.status(aside)) aside += '~';
        if (renameat(parent.descriptor(), name.c_str(), parent.descriptor(), aside.c_str()) != 0)
            throwSystemError("cannot move it aside");
        plan.problems.push_back({path, "no checkpoint has the version that was there, so that is now " + aside});
    }

    void remove(const UndoStep& step, const std::string& path, const Directory& parent, const std::string& name) {
        checkUnchanged(step.present, parent, name);
        if (step.present.lacksContent()) {
            moveAside(path, parent, name);
        } else if (unlinkat(parent.descriptor(), name.c_str(), step.present.is(directoryKind) ? AT_REMOVEDIR : 0) !=
                   0) {
            throwSystemError("cannot remove it");
        }
        modes.erase(path);
        removed.insert(path);
    }

    void place(const UndoStep& step, const std::string& path, const Directory& parent, const std::string& name) {
        const auto& target = step.target;
        if (target.is(directoryKind)) {
            if (path == outerRepositoryName) return;
            openUp(parent, name, path);
            parent.makeChild(name, S_IRWXU);
            modes[path] = target.mode;
            return;
        }
        if (target.is(Entry::Kind::Socket)) return; // only its server can make it
        KJ_DEFER(unlinkat(parent.descriptor(), draftName.c_str(), 0));
        writeDraft(step, parent);
        checkUnchanged(removed.contains(path) ? Entry() : step.present, parent, name);
        if (step.present.lacksContent() && !removed.contains(path)) moveAside(path, parent, name);
        if (renameat(parent.descriptor(), draftName.c_str(), parent.descriptor(), name.c_str()) != 0)
            throwSystemError("cannot replace it");
    }

    void writeDraft(const UndoStep& step, const Directory& parent) const {
        const auto& target = step.target;
        const auto& objects = history.objects;
        const auto check = [](int result) {
            if (result != 0) throwSystemError("cannot write it");
        };
        if (target.is(Entry::Kind::Symlink))
            return check(symlinkat(objects.read(target.id).c_str(), parent.descriptor(), draftName.c_str()));
        if (target.is(Entry::Kind::Fifo)) return check(mkfifoat(parent.descriptor(), draftName.c_str(), target.mode));
        const auto file = parent.createFile(draftName);
        if (step.content) {
            writeAll(file, *step.content, "it");
        } else {
            for (const auto& chunk : objects.chunksOf(target.id, target.size))
                writeAll(file, objects.read(chunk), "it");
        }
        check(fchmod(file, target.mode));
    }

    UndoPlan& plan;
    History& history;
    const std::string draftName;
    /// The directory that was used last, with its path.
    std::optional<std::pair<std::string, Directory>> last;
    std::map<std::string, mode_t> modes;
    std::set<std::string> removed;
};

} // namespace

void restore(UndoPlan& plan, History& history, const std::vector<std::string>& drafts) {
    Restorer(plan, history).run(drafts);
}

} // namespace airlock::snapshot
