// A person's own settings, from ~/.airlock/settings.toml, .json, .yaml or .yml.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace airlock {

enum class VaultStorage { Keyring, EncryptedFile, File, Disabled };

struct Settings {
    VaultStorage vaultStorage = VaultStorage::Keyring;
    /// `trust = "required"`: with nobody to ask, a project that is not trusted does not start.
    bool requiresTrust = false;
    std::vector<std::string> warnings;
};

/// With no file, the defaults. A fault is a ConfigError.
Settings loadSettings(const std::filesystem::path& home);

} // namespace airlock
