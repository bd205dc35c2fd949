// Looks up on the host what [ssh_agent] names: the user's public keys, and the hosts' keys in known_hosts.
#pragma once

#include "engine/config/bridge_config.h"

#include <filesystem>
#include <map>
#include <set>

namespace airlock {

struct Environment;

struct SshKeys {
    /// The socket of the user's agent. Empty if the guest gets no agent.
    std::filesystem::path socket;
    std::set<std::string> fingerprints;
    /// Maps each host key, in SSH's encoding, to the host's name.
    std::map<std::string, std::string, std::less<>> hosts;
    /// The same hosts, as lines of a known_hosts file.
    std::string knownHosts;
};

/// As `ssh-add -l` prints it. `key` is in SSH's encoding.
std::string fingerprintOf(std::string_view key);
/// `path` names a public key, or the private key next to it. The private key is never read.
std::string fingerprintOfFile(const std::filesystem::path& path);

/// Adds the keys that the user's and the system's known_hosts list for `host`. Returns false if there are none.
bool addKnownHost(SshKeys& keys, const Pattern& host, const Environment& environment);

} // namespace airlock
