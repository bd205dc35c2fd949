// Keeps the versions of a mounted file that could not be written to it, and tells the user where they are.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

class UnsavedFiles {
public:
    UnsavedFiles(const SharedPath& shared, const SandboxPlan& plan, EventSink& events);

    /// `unsaved-NAME` in the sandbox's state, or with `.2` and so on if earlier versions are there.
    std::filesystem::path freePath() const;
    /// The warnings start with the mount's name.
    void warn(const std::string& text) const;
    void warnOfVersion(const std::string& cause, const std::filesystem::path& kept) const;

private:
    std::string name;
    std::filesystem::path first;
    EventSink& events;
};

} // namespace airlock
