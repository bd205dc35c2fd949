// Which of a project's permissions the person has agreed to.
//
// The answers lie in ~/.airlock/trust, a file for each project's path, where neither a clone nor the
// guest can write.
#pragma once

#include "engine/report/overview.h"
#include "engine/trust/host_permissions.h"

#include <set>

namespace airlock {

class EventSink;
class Prompter;

class Trust {
public:
    Trust(const std::filesystem::path& home, std::filesystem::path project);

    std::set<std::string> granted() const;
    std::vector<HostPermission> missing(std::vector<HostPermission> permissions) const;
    /// Adds to what is granted.
    void grant(const std::vector<HostPermission>& permissions) const;
    /// False if nothing was granted.
    bool revoke() const;

    /// Asks about what is missing, and throws unless the start may go on. With nobody to ask it may,
    /// unless trust is `required` or one needs an explicit grant.
    void obtain(const std::vector<HostPermission>& permissions, bool required, Prompter& prompter,
                EventSink& events) const;

private:
    std::filesystem::path project;
    std::filesystem::path file;
};

/// What the config takes, and whether that is agreed to. No section if it takes nothing.
std::vector<OverviewSection> describeTrust(const Config& config, const ConfigSources& sources);

/// A line for each, with a dash.
std::string listOf(const std::vector<HostPermission>& permissions);

} // namespace airlock
