// A person's own settings, from ~/.airlock/settings.toml, .json, .yaml or .yml.
#pragma once

#include "engine/config/detach_keys.h"
#include "engine/config/registry_mirrors.h"

#include "engine/policy/pattern.h"
#include <filesystem>
#include <string>
#include <vector>

namespace airlock {

enum class VaultStorage { Keyring, EncryptedFile, File, Disabled };

struct CheckpointSettings {
    bool enabled = true;
    /// `except`: the projects, and their subdirectories, that get no checkpoints.
    std::vector<std::filesystem::path> exceptions;
    /// `keep`, `max_size` and `max_file_size`
    unsigned count = 100;
    uint64_t maxSize = 4ULL << 30;
    uint64_t maxFileSize = 100ULL << 20;

    bool coverRunsIn(const std::filesystem::path& project) const;
};

struct Settings {
    VaultStorage vaultStorage = VaultStorage::Keyring;
    /// `trust = "required"`: with no terminal, a project that is not trusted does not start.
    bool requiresTrust = false;
    /// `agents.personal_files`: an agent gets the user's own instructions, skills and commands, read-only.
    bool sharesPersonalFiles = false;
    /// `terminal.detach_keys`
    std::vector<KeyPress> detachKeys = defaultDetachKeys();
    /// `terminal.on_close = "detach"`: a sandbox keeps running when the terminal that started it is closed.
    bool detachesOnClose = false;
    /// `notifications`: a detached sandbox sends a desktop notification when it needs the user.
    bool notifies = true;
    CheckpointSettings checkpoints;
    RegistryMirrors registryMirrors;
    /// `ports.watch`: the guest's servers are noticed as they start. `ports.auto_forward`: and are forwarded unasked.
    bool watchesPorts = true;
    bool forwardsPorts = false;
    /// `packs.dirs`, and last ~/.airlock/packs.
    std::vector<std::filesystem::path> packDirectories;
    /// `packs.install_hosts`: what a built-in pack may reach besides its own hosts, such as a corporate mirror.
    std::vector<Pattern> packInstallHosts;
    std::vector<std::string> warnings;
};

/// With no file, the defaults. An error is a ConfigError.
Settings loadSettings(const std::filesystem::path& home);

/// Sets vault.storage to "encrypted-file" in the settings file, and keeps the rest of it.
void chooseEncryptedVault(const std::filesystem::path& home);

} // namespace airlock
