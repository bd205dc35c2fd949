// Where the vault's JSON is kept. There is one of these for each kind of storage.
#pragma once

#include <QJsonObject>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

namespace airlock {

struct Environment;
struct Installation;
class Prompter;

inline constexpr size_t maxVaultBytes = 8 << 20;

class VaultStore {
public:
    virtual ~VaultStore() = default;

    /// The subject of a message: "the vault /home/me/...".
    virtual std::string name() const = 0;
    /// Neither prompts nor fails.
    virtual bool mayExist() = 0;
    /// False for a keyring on a machine where none runs. Neither prompts nor fails.
    virtual bool isAvailable() { return true; }
    /// Nullopt if there is no vault yet.
    virtual std::optional<QJsonObject> load() = 0;
    /// Shows any prompt that save() would need, so that the lock is never held while waiting for the user.
    virtual void prepareToSave() {}
    /// Call only after a successful load().
    virtual void save(const QJsonObject& data) = 0;

    [[noreturn]] void throwDamaged(const std::string& reason) const;

protected:
    QJsonObject parse(std::string_view json) const;
};

std::unique_ptr<VaultStore> makePlainFileStore(const std::filesystem::path& file);
std::unique_ptr<VaultStore> makeEncryptedFileStore(const std::filesystem::path& file, const Environment& environment,
                                                   Prompter& prompter);
std::unique_ptr<VaultStore> makeKeyringStore(const Environment& environment, const Installation& installation);

} // namespace airlock
