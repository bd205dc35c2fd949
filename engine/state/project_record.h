// The answers that the user has given for a project and is not asked for again, in its ProjectData directory.
#pragma once

#include "engine/config/project_data.h"

#include <string>

namespace airlock {

class ProjectRecord {
public:
    ProjectRecord(const std::filesystem::path& home, const std::filesystem::path& project)
        : data(home, project), project(project) {}

    /// Creates the directory, accessible only to the user, and records its version. A newer version is an Error.
    void create() const;

    bool hasDeclined(const std::string& preset) const { return contains("declined_presets", preset); }
    void decline(const std::string& preset) const { add("declined_presets", preset); }

    bool hasDeclinedMask(const std::string& file) const { return contains("declined_masks", file); }
    void declineMask(const std::string& file) const { add("declined_masks", file); }

    bool hasDeclinedRepository(const std::string& path) const { return contains("declined_repositories", path); }
    void declineRepository(const std::string& path) const { add("declined_repositories", path); }

    /// Whether the user chose to sign in inside the agent, rather than to give airlock a key.
    bool usesOwnLogin(const std::string& agent) const { return contains("own_login", agent); }
    void useOwnLogin(const std::string& agent) const { add("own_login", agent); }

    /// Whether the user has agreed that this project, which is inside another project, has a wider policy. `version`
    /// names the policy.
    bool hasAcceptedPolicy(const std::string& version) const { return contains("accepted_policies", version); }
    void acceptPolicy(const std::string& version) const { add("accepted_policies", version); }

    const ProjectData data;

private:
    bool contains(const char* list, const std::string& item) const;
    void add(const char* list, const std::string& item) const;

    std::filesystem::path project;
};

} // namespace airlock
