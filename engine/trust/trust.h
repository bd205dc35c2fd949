// Which of a project's permissions the user has granted.
//
// The grants are stored in ~/.airlock/trust, one file per project path. Neither a cloned repository nor the guest can
// write there.
#pragma once

#include "engine/report/overview.h"
#include "engine/trust/host_permissions.h"

#include <set>

namespace airlock {

class EventSink;
class Prompter;

/// The content of a trust record.
class TrustRecord {
public:
    bool contains(const TrustGrant& grant) const;

private:
    friend class Trust;
    /// Each grant is a line of JSON, so that kinds added by a later version are preserved.
    std::set<std::string> grants;
    /// From version 1 of the record. A sentence is converted to a grant when the record is next written for a config
    /// that needs it.
    std::set<std::string> sentences;
};

class Trust {
public:
    Trust(const std::filesystem::path& home, std::filesystem::path project);

    TrustRecord granted() const;
    std::vector<HostPermission> missing(std::vector<HostPermission> permissions) const;
    /// Adds to what is granted.
    void grant(const std::vector<HostPermission>& permissions) const;
    /// False if nothing was granted.
    bool revoke() const;

    /// Prompts for the missing permissions, and throws if the start must not continue. With no terminal the start
    /// continues, unless trust is `required` or a permission needs an explicit grant.
    void obtain(const std::vector<HostPermission>& permissions, bool required, Prompter& prompter,
                EventSink& events) const;

private:
    std::filesystem::path project;
    std::filesystem::path file;
};

/// Lists the config's permissions and whether each is granted. Returns no section if there are none.
std::vector<OverviewSection> describeTrust(const Config& config, const ConfigSources& sources);

/// Formats the permissions as a bulleted list.
std::string listOf(const std::vector<HostPermission>& permissions);

} // namespace airlock
