// Asynchronous access to a service's sign-in in the vault. All of the user's sandboxes share the sign-in.
#pragma once

#include "engine/base/files.h"
#include "engine/bridge/sign_in/stored_sign_in.h"

#include <kj/async.h>
#include <kj/timer.h>

#include <mutex>

namespace airlock {

/// The vault, unlocked. A keyring may block, so it is used on other threads.
struct SharedVault {
    std::shared_ptr<Vault> vault;
    std::mutex mutex;
};

/// Saves the sign-in, and updates the stamp file that running sandboxes check.
void saveSignIn(Vault& vault, const std::filesystem::path& home, const std::string& service,
                const StoredSignIn& signIn);

class SignInStore {
public:
    SignInStore(std::shared_ptr<SharedVault> vault, std::filesystem::path home, std::string service,
                std::string tokenUrl, kj::Timer& timer)
        : vault(std::move(vault)), home(std::move(home)), service(std::move(service)), tokenUrl(std::move(tokenUrl)),
          timer(timer) {}

    /// Cached. Reads the vault again only after a sandbox has changed the sign-in.
    kj::Promise<StoredSignIn> load();
    /// If saving fails, this sandbox still uses the new tokens, because the server may have invalidated the old ones.
    kj::Promise<void> save(StoredSignIn signIn);
    /// Hold this lock from load() to save(). It also excludes other sandboxes.
    kj::Promise<FileLock> lock();

private:
    std::shared_ptr<SharedVault> vault;
    const std::filesystem::path home;
    const std::string service;
    const std::string tokenUrl;
    kj::Timer& timer;
    StoredSignIn known;
    std::optional<std::string> knownStamp;
    std::optional<kj::ForkedPromise<void>> reading;
    bool isReading = false;
};

} // namespace airlock
