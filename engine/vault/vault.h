// The user's saved secrets and registry logins.
//
// Nothing is opened until it is needed, and the passphrase is asked for at most once. A change is atomic and safe from
// other processes, keeps fields that it does not know, and never replaces a vault that could not be read. Calls block;
// failures throw an Error that never contains a secret.
#pragma once

#include "engine/config/settings.h"
#include "engine/events/prompter.h"

#include <chrono>
#include <map>
#include <memory>
#include <string_view>

namespace airlock {

struct Environment;
struct Installation;

inline constexpr size_t maxSecretBytes = 64 << 10;

struct SavedSecret {
    std::string name;
    std::string value;
    std::chrono::sys_seconds savedAt;
};

/// The fields of one service's sign-in. engine/bridge/sign_in/stored_sign_in.h gives their meaning.
using SignInFields = std::map<std::string, std::string>;

inline constexpr const char* plainVaultWarning =
    "vault.storage = \"file\" keeps secrets unencrypted, in ~/.airlock/vault.default.json, "
    "where a backup or anyone who can read your files can get them.";

inline constexpr const char* noKeyringQuestion =
    "No system keyring is running here. Keep your secrets in a file that is encrypted with a passphrase instead?";

class Vault {
public:
    /// `environment` and `prompter` must outlive the vault.
    Vault(VaultStorage storage, const Environment& environment, Prompter& prompter, const Installation& installation);
    ~Vault();

    /// False if the vault is disabled, does not exist yet, or is in a keyring that is not there. It neither prompts nor
    /// fails, so call it before an optional lookup.
    bool mayHaveEntries();

    VaultStorage storage() const;
    /// Whether the storage is a keyring and no keyring service is running.
    bool lacksKeyring() const;
    /// If the vault is in a keyring and no keyring service is running, asks whether to use the encrypted file from now
    /// on. A yes is written to the user's settings.
    void offerAlternativeToKeyring();

    /// A disabled vault reads as empty.
    std::optional<std::string> secret(const std::string& name);
    /// In the order of their names.
    std::vector<SavedSecret> secrets();
    void setSecret(const std::string& name, const std::string& value);
    /// False if there was none.
    bool removeSecret(const std::string& name);

    std::optional<RegistryLogin> registryLogin(const std::string& host);
    /// A disabled vault saves nothing.
    void setRegistryLogin(const std::string& host, const RegistryLogin& login);

    /// Shows any prompt needed to read and write the vault. It never prompts after that, so it may outlive its
    /// prompter.
    void unlock();
    /// Keyed by service name. Reread on each call, since other sandboxes change them.
    std::map<std::string, SignInFields> signIns();
    void setSignIn(const std::string& service, const SignInFields& fields);

private:
    struct State;
    std::unique_ptr<State> state;
};

/// Throws unless `name` matches [A-Z_][A-Z0-9_]*.
void checkSecretName(std::string_view name);

/// Whether a pasted text can be an API key, rather than a typo or a whole line of a script.
bool looksLikeKey(std::string_view text);

/// "****", then the last four characters of a value of at least 16, or the last two of at least 8.
std::string maskedPreview(std::string_view value);

} // namespace airlock
