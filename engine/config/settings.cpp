#include "engine/config/settings.h"

#include "engine/config/document.h"
#include "engine/config/field.h"

namespace airlock {

Settings loadSettings(const std::filesystem::path& home) {
    using enum VaultStorage;
    Settings settings;
    const auto file = findDocument(home / ".airlock/settings", settings.warnings);
    if (!file) return settings;

    const ConfigNode tree = readDocument(*file);
    const Field root(tree, settings.warnings);
    root.allowKeys({"vault", "monitor", "trust"});
    root["vault"].allowKeys({"storage"});
    settings.vaultStorage = root["vault"]["storage"].choice(
        settings.vaultStorage,
        {{"keyring", Keyring}, {"encrypted-file", EncryptedFile}, {"file", File}, {"disabled", Disabled}});
    settings.requiresTrust = root["trust"].choice(false, {{"ask", false}, {"required", true}});
    return settings;
}

} // namespace airlock
