#include "engine/config/settings.h"

#include "engine/config/document.h"
#include "engine/config/edit/edit.h"
#include "engine/config/field.h"

namespace airlock {

Settings loadSettings(const std::filesystem::path& home) {
    using enum VaultStorage;
    Settings settings;
    const auto file = findDocument(home / ".airlock/settings", settings.warnings);
    if (!file) return settings;

    const ConfigNode tree = readDocument(*file);
    const Field root(tree, settings.warnings);
    root.allowKeys({"vault", "monitor", "trust", "agents", "terminal", "notifications"});
    root["terminal"].allowKeys({"detach_keys", "on_close"});
    root["agents"].allowKeys({"personal_files"});
    root["vault"].allowKeys({"storage"});
    settings.vaultStorage = root["vault"]["storage"].choice(
        settings.vaultStorage,
        {{"keyring", Keyring}, {"encrypted-file", EncryptedFile}, {"file", File}, {"disabled", Disabled}});
    settings.requiresTrust = root["trust"].choice(false, {{"ask", false}, {"required", true}});
    settings.sharesPersonalFiles = root["agents"]["personal_files"].boolean(false);
    settings.detachKeys = readDetachKeys(root["terminal"]["detach_keys"]);
    settings.detachesOnClose = root["terminal"]["on_close"].choice(false, {{"stop", false}, {"detach", true}});
    settings.notifies = root["notifications"].boolean(true);
    return settings;
}

void chooseEncryptedVault(const std::filesystem::path& home) {
    std::vector<std::string> unused;
    editUserFile(findDocument(home / ".airlock/settings", unused).value_or(home / ".airlock/settings.toml"),
                 {Edit::Kind::Set, {"vault", "storage"}, "encrypted-file"});
}

} // namespace airlock
