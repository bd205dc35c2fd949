#include "engine/bridge/sign_in/sign_in_store.h"

#include "engine/base/error.h"

#include <thread>

namespace airlock {
namespace {

constexpr kj::Duration lockCheckInterval = 50 * kj::MILLISECONDS;
constexpr kj::Duration signInLockPatience = 90 * kj::SECONDS;
constexpr size_t maxStampBytes = 64;

/// The content of this file changes whenever the sign-in does.
std::filesystem::path stampFile(const std::filesystem::path& home, const std::string& service) {
    return home / ".airlock/sign-ins" / (service + ".stamp");
}

/// Runs `work` on a detached thread, so dropping the promise never blocks.
template <typename Work>
kj::Promise<StoredSignIn> onVaultThread(std::shared_ptr<SharedVault> shared, Work work) {
    auto pair = kj::newPromiseAndCrossThreadFulfiller<StoredSignIn>();
    const auto done = std::make_shared<decltype(pair.fulfiller)>(kj::mv(pair.fulfiller));
    std::thread([shared = std::move(shared), work, done] {
        try {
            const std::scoped_lock lock(shared->mutex);
            (*done)->fulfill(work(*shared->vault));
        } catch (...) {
            (*done)->reject(
                {kj::Exception::Type::FAILED, __FILE__, __LINE__, kj::str(describeCurrentException().c_str())});
        }
    }).detach();
    return kj::mv(pair.promise);
}

} // namespace

void saveSignIn(Vault& vault, const std::filesystem::path& home, const std::string& service,
                const StoredSignIn& signIn) {
    vault.setSignIn(service, signIn.fields());
    makeDirectories(stampFile(home, service).parent_path(), 0700);
    writeFileAtomically(stampFile(home, service), randomWord(), 0600);
}

kj::Promise<StoredSignIn> SignInStore::load() {
    for (;;) {
        const auto stamp = readFile(stampFile(home, service), maxStampBytes).value_or("");
        if (stamp == knownStamp) co_return StoredSignIn(known);
        // Share one read, or a flood of requests would start a thread each.
        if (!std::exchange(isReading, true)) {
            const auto read = [name = service](Vault& opened) { return StoredSignIn::from(opened.signIns()[name]); };
            reading = onVaultThread(vault, read)
                          .attach(kj::defer([this] { isReading = false; }))
                          .then([this, stamp](const StoredSignIn& found) {
                              known = found.tokenUrl == tokenUrl ? found : found.signedOut();
                              knownStamp = stamp;
                          })
                          .fork();
        }
        co_await reading->addBranch();
    }
}

kj::Promise<void> SignInStore::save(StoredSignIn signIn) {
    known = signIn;
    return onVaultThread(vault,
                         [home = home, name = service, signIn](Vault& opened) {
                             saveSignIn(opened, home, name, signIn);
                             return signIn;
                         })
        .ignoreResult();
}

kj::Promise<FileLock> SignInStore::lock() {
    const auto file = stampFile(home, service).replace_extension(".lock");
    makeDirectories(file.parent_path(), 0700);
    for (const auto deadline = timer.now() + signInLockPatience; timer.now() < deadline;) {
        if (auto taken = FileLock::tryAcquire(file)) co_return std::move(*taken);
        co_await timer.afterDelay(lockCheckInterval);
    }
    throw Error("another sandbox has been renewing this sign-in for too long");
}

} // namespace airlock
