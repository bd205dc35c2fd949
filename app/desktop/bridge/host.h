// The dependencies that main() creates and passes to the rest of the app.
#pragma once

#include "engine/host/environment.h"
#include "engine/host/installation.h"

#include <memory>
#include <mutex>

namespace airlock {

/// Keeps the vault's passphrase for as long as the app runs. Thread-safe.
class PassphraseCache {
public:
    std::optional<std::string> get() const {
        const std::scoped_lock lock(mutex);
        return passphrase;
    }
    void set(std::string known) {
        const std::scoped_lock lock(mutex);
        passphrase = std::move(known);
    }

private:
    mutable std::mutex mutex;
    std::optional<std::string> passphrase;
};

struct Host {
    Environment environment;
    Installation installation;
    std::shared_ptr<PassphraseCache> passphrase = std::make_shared<PassphraseCache>();
};

} // namespace airlock
