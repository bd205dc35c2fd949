// A project's configuration: the presets and the four files, merged and checked.
//
// Entries with `enabled = false` are left out, and named entries are in the order of their names.
// Paths are as they were written, since `~` in the guest is known only once the image is.
#pragma once

#include "engine/config/agent_config.h"
#include "engine/config/bridge_config.h"

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace airlock {

/// Text that may contain ${NAME}. Until substituteVariables() has run, `value` is as it was written.
struct Substitutable {
    std::string value;
    /// The dotted key, for messages.
    std::string key;
    Origin origin;
    /// If a referenced variable is unset, the whole value is empty, and an entry of [env] is removed.
    bool isOptional = false;
};

using Variables = std::map<std::string, Substitutable>;

struct ImageConfig {
    enum class Resolution { Auto, Docker, Registry, Podman };
    std::string name;
    Resolution resolution = Resolution::Auto;
    bool insecure = false;
    /// airlock chose this image, so it may fall back to the built-in image.
    bool isGenerated = false;
    /// `pull-policy = "if-not-present"`: the registry is not asked about a name that is cached.
    bool prefersCache = false;
};

/// `vm.dockerfile`. Its paths are normalised, relative to the project, and never lead out of it.
struct DockerfileConfig {
    std::string path;
    /// Empty for the project itself.
    std::string context;
    std::map<std::string, std::string> arguments;
    std::string target;
    /// `vm.builder`: the image on which buildah is installed.
    ImageConfig builder{.name = "debian:13-slim"};

    std::string imageName() const { return "dockerfile:" + path; }
};

struct VmConfig {
    enum class Accel { Auto, Hardware, Emulated };
    enum class Hypervisor { Usual, CloudHypervisor };
    /// Unset: the default image.
    std::optional<ImageConfig> image;
    /// The loader fills in the defaults: every CPU, and half the memory.
    unsigned cpus = 0;
    uint64_t memory = 0;
    Accel accel = Accel::Auto;
    Hypervisor backend = Hypervisor::Usual;
    bool harden = true;
    bool kvm = false;
    std::optional<std::string> kernel;
    std::optional<std::string> initramfs;
    /// Overrides `image`.
    std::optional<DockerfileConfig> dockerfile;
    /// Overrides the image's USER, in the same syntax. Empty to keep the image's.
    std::string user;
    /// The directories that go before the image's PATH.
    std::vector<std::string> path;
    /// The directories that go after the image's PATH.
    std::vector<std::string> appendedPath;
    /// The variables to remove from the image's environment. Never PATH or HOME.
    std::vector<std::string> unsetVariables;
};

struct CacheConfig {
    std::string name;
    std::vector<std::string> paths;
};

struct DiskConfig {
    uint64_t size = 10ULL << 30;
    std::vector<CacheConfig> caches;
};

struct MountConfig {
    enum class Missing { Fail, Warn, Ignore, CreateDirectory, CreateFile };
    std::string name;
    std::string source;
    std::string target;
    bool readOnly = false;
    Missing missing = Missing::Fail;
    std::optional<unsigned> createMode;
    std::string fileContent;
    /// Names an older mount of the same preset. If the user has changed or disabled that mount, this one is dropped.
    std::string accompanies;
    /// airlock added it: for the running agent's state, the user's personal files or the project's repository.
    bool isForAgent = false;
};

struct MaskConfig {
    std::string name;
    /// Relative to the project, normalised, and never leading out of it. One with a `*` is a valid PathPattern.
    std::vector<std::string> paths;
};

struct DaemonConfig {
    enum class Restart { Always, OnFailure };
    std::string name;
    std::vector<std::string> command;
    std::string cwd = "/";
    /// Linux's numbering.
    int signal = 15;
    unsigned timeout = 10;
    Restart restart = Restart::Always;
    unsigned maxRestarts = 10;
    bool harden = true;
    Variables env;
    bool runsAsRoot = false;
};

/// A shell script that prepares the sandbox, before its command starts.
struct SetupStep {
    std::string name;
    std::string script;
    /// Otherwise as the image's user.
    bool runsAsRoot = true;
    /// Otherwise once for each disk, and again when it changes.
    bool runsAtEveryStart = false;
    /// Empty for the project.
    std::string directory;
    /// NAME=value
    std::vector<std::string> environment;
    /// airlock added it, and it is not announced.
    bool isQuiet = false;
    Origin origin;
};

/// An entry of [packs]. Its config is merged into the rest already.
struct PackConfig {
    std::string name;
    /// Empty for a user's own pack.
    std::string version;
    /// The arguments that differ from their defaults.
    std::map<std::string, std::string> arguments;
    /// Its script is empty if it installs nothing. A built-in pack's runs in a VM of its own, and adds to the image.
    SetupStep install;
    /// The only hosts that the install VM may reach.
    std::vector<Pattern> hosts;
    /// A built-in pack is reinstalled when this changes. It excludes the script, so upgrading airlock keeps the disk.
    std::string installKey;
    /// airlock chose it, so the sandbox may do without it.
    bool isGenerated = false;

    bool isBuiltIn() const { return !version.empty(); }
};

struct MiddlewareConfig {
    std::string name;
    std::vector<Pattern> target;
    Variables env;
    std::string script;
    /// The location of the script's first line.
    Origin origin;
};

struct SecretConfig {
    std::string name;
    /// The guest variable that gets the placeholder.
    std::string env;
    Substitutable value;
    SecretScope scope;
    /// A program on the host that prints the value. It runs only if `value` is empty.
    std::vector<std::string> command;
    /// Without a value the sandbox starts anyway, and the guest gets no placeholder.
    bool optional = false;
};

/// An entry of [network.hosts]: where the host dials instead.
struct HostOverride {
    Pattern pattern;
    /// Canonical: an address or a name.
    std::string host;
    std::optional<uint16_t> port;
};

struct PortForward {
    std::string name;
    uint16_t hostPort = 0;
    uint16_t guestPort = 0;
    /// It is left out if the host's port is in use.
    bool isOptional = false;
};

struct SocketForward {
    std::string name;
    std::string hostPath;
    std::string guestPath;
};

struct Ipv4Range {
    uint32_t base = 0;
    uint8_t prefix = 0;
};

struct NetworkConfig {
    PolicyMode policy = PolicyMode::AllowAlways;
    std::vector<Rule> rules;
    std::vector<MiddlewareConfig> middleware;
    std::vector<SecretConfig> secrets;
    /// The most specific first, so the first match wins.
    std::vector<HostOverride> hosts;
    /// `host = [...]`: the guest's loopback leads to the host's.
    std::vector<PortForward> toHost;
    /// `guest = [...]`: the host's loopback leads to the guest's.
    std::vector<PortForward> toGuest;
    std::vector<SocketForward> sockets;
    /// `dns_range`: 198.18.0.0/15 is never routed on the internet, and Docker does not use it.
    Ipv4Range dnsRange{0xc6120000, 15};
    /// `max_body_size`: the most that a script's body() reads.
    uint64_t maxBodySize = 16ULL << 20;
    /// The seconds for which a connection waits for a person's answer.
    unsigned approvalTimeout = 30;
    /// A file or the command line names the policy.
    bool isPolicyStated = false;
};

struct ProtectConfig {
    bool enabled = true;
    /// Besides the usual ones. As a mask's paths, without wildcards.
    std::vector<std::string> paths;
    /// Files that the host runs unasked, and that the guest may change all the same. As a mask's paths.
    std::vector<std::string> except;
};

/// A stdio MCP server that runs on the host.
struct McpConfig {
    std::string name;
    std::vector<std::string> command;
    /// Unset: all of them.
    std::optional<std::vector<std::string>> tools;
    Variables env;
    /// Not the project, unless it says so: programs such as npx would run what the guest put there.
    std::string cwd = "~";
    /// The seconds for which a call may go without an answer or a report of progress.
    unsigned timeout = 60;
};

/// An npm package that the host fetches and the guest mounts.
struct ToolConfig {
    std::string name;
    std::string package;
    std::string version = "latest";
    /// It is only for an agent's ACP command, and so is not on PATH.
    bool isForEditor = false;
    /// It is mounted if it has been fetched before, and is not fetched.
    bool isOptional = false;
};

/// The built-in image, as it is mounted among the tools for images that lack git or bash.
inline constexpr std::string_view builtInToolName = "builtin";

struct GitConfig {
    /// The guest commits with the host's name and email.
    bool identity = true;
    /// Keys and values for the guest's system-wide settings. A key may repeat.
    std::vector<std::pair<std::string, std::string>> settings;
};

/// The bounds that the machine's managed policy sets.
struct Enforcement {
    /// Who set them, and in which file. Empty if there is no managed policy.
    std::string owner;
    PolicyMode loosestMode = PolicyMode::AllowAlways;
    std::vector<Pattern> deny;
    /// Unset: any, and Docker's images and archives too.
    std::optional<std::vector<std::string>> registries;
    std::vector<std::string> forbiddenMounts;
    bool approvals = true;
    bool learning = true;
    bool emulation = true;
    bool tools = true;
    bool secretCommands = true;
    bool notifications = true;
    bool ports = true;
    bool browser = true;
    bool signIn = true;
    bool clipboard = true;
    bool sshAgent = true;
    bool editors = true;

    bool permits(PolicyMode mode) const;
    /// Under a denying mode, a rule that allows nearly everything would be a looser mode by another name.
    bool permits(const Pattern& allowed) const;
    /// "`what`: locked by ..."
    std::string refusal(const std::string& what) const;
};

struct Config {
    VmConfig vm;
    DiskConfig disk;
    Variables env;
    std::vector<MountConfig> mounts;
    std::vector<MaskConfig> masks;
    std::vector<DaemonConfig> daemons;
    NetworkConfig network;
    ProtectConfig protect;
    std::vector<McpConfig> mcp;
    std::vector<ToolConfig> tools;
    /// Both in the order in which they are installed or run.
    std::vector<PackConfig> packs;
    std::vector<SetupStep> setup;
    /// The directories of users' own packs, enabled or not. A directory in the project is relative to the project.
    std::vector<std::filesystem::path> packDirectories;
    GitConfig git;
    ClipboardConfig clipboard;
    SshAgentConfig sshAgent;
    std::vector<ServiceConfig> services;
    /// `tasks.include`: the ignored files that a task's copy gets too. As a mask's paths.
    std::vector<std::string> taskIncludes;
    /// The agents that the config files define or change, and the agent to run.
    std::vector<AgentConfig> agents;
    /// The agent to run.
    std::optional<AgentConfig> agent;
    Enforcement managed;

    std::vector<std::string> presets;
    /// The files that were read, lowest priority first.
    std::vector<std::filesystem::path> files;
    /// Unknown keys that do no harm, each with its file and line.
    std::vector<std::string> warnings;
};

} // namespace airlock
