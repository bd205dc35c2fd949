// The vault as one entry in the system's keyring, reached through the airlock-keyring helper.

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/host/session_bus.h"
#include "engine/vault/keyring_protocol.h"
#include "engine/vault/store.h"

#include <QJsonDocument>

#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

namespace airlock {
namespace {

using namespace std::chrono_literals;

/// Long enough for the user to answer the keyring's own unlock dialog.
constexpr auto unlockPatience = 120s;
constexpr auto probePatience = 15s;
constexpr auto alternative = "To use airlock without a keyring, put vault.storage = \"encrypted-file\" in "
                             "~/.airlock/settings.toml.";

struct Reply {
    KeyringOutcome outcome;
    std::string text;
};

/// Front ends block these signals and read them later, so a long wait has to check for them.
bool isAskedToStop() {
    sigset_t pending;
    sigpending(&pending);
    return sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1 ||
           sigismember(&pending, SIGHUP) == 1;
}

/// Sends `input` and reads to the end. Nullopt if that takes too long.
std::optional<std::string> exchangeWithHelper(int socket, std::string_view input, std::chrono::seconds patience) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    for (std::string output; std::chrono::steady_clock::now() < deadline;) {
        if (isAskedToStop()) throw Cancelled();
        pollfd watched{.fd = socket, .events = static_cast<short>(input.empty() ? POLLIN : POLLIN | POLLOUT)};
        if (poll(&watched, 1, 100) <= 0) continue;
        if ((watched.revents & POLLOUT) != 0) {
            input.remove_prefix(std::max<ssize_t>(0, send(socket, input.data(), input.size(), MSG_NOSIGNAL)));
            if (input.empty()) shutdown(socket, SHUT_WR);
        }
        char buffer[16384];
        const ssize_t count = recv(socket, buffer, sizeof buffer, 0);
        if (count > 0) {
            output.append(buffer, count);
        } else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
            return output;
        }
    }
    return std::nullopt;
}

class KeyringStore final : public VaultStore {
public:
    KeyringStore(const Environment& environment, Installation installation)
        : environment(environment), installation(std::move(installation)) {}

    std::string name() const override { return "the keyring entry airlock-vault"; }

    bool mayExist() override { return probe() == KeyringOutcome::Done; }
    bool isAvailable() override { return probe() != KeyringOutcome::NoService; }

    std::optional<QJsonObject> load() override {
        const auto reply = require(ask("read", "", unlockPatience));
        if (reply.outcome == KeyringOutcome::NoEntry) return std::nullopt;
        return parse(reply.text);
    }

    void save(const QJsonObject& data) override {
        require(ask("write", QJsonDocument(data).toJson(QJsonDocument::Compact).toStdString(), unlockPatience));
    }

private:
    KeyringOutcome probe() {
        try {
            if (!probed) probed = ask("probe", "", probePatience).outcome;
        } catch (const Error&) { // a pending signal stays pending, so the caller still sees it
            probed = KeyringOutcome::Failed;
        }
        return *probed;
    }

    Reply ask(const char* action, std::string_view input, std::chrono::seconds patience) const {
        const auto bus = findSessionBus(environment);
#ifdef __APPLE__
        const auto keyringVariable = "HOME=" + environment.home().string();
#else
        if (!bus) return {KeyringOutcome::NoService, "there is no session bus"};
        const auto keyringVariable = "DBUS_SESSION_BUS_ADDRESS=" + *bus;
#endif
        auto [ours, theirs] = os::makeSocketPair();
        fcntl(ours, F_SETFL, O_NONBLOCK);
        // With no variable that names the desktop, QtKeychain uses the Secret Service on every desktop.
        ChildProcess helper({.arguments = {installation.helper("airlock-keyring"), action},
                             .environment = {keyringVariable, "LC_ALL=C.UTF-8"},
                             .descriptors = {{0, theirs.get()}, {1, theirs.get()}}});
        theirs = nullptr;
        auto output = exchangeWithHelper(ours, input, patience);
        if (!output) return {KeyringOutcome::Failed, "no answer in " + std::to_string(patience.count()) + " s"};
        const int code = helper.wait();
        for (const auto outcome :
             {KeyringOutcome::Done, KeyringOutcome::Failed, KeyringOutcome::NoEntry, KeyringOutcome::NoService}) {
            if (code == static_cast<int>(outcome)) return {outcome, std::move(*output)};
        }
        // What a crashed helper printed may be part of the vault.
        return {KeyringOutcome::Failed, "airlock-keyring exited with " + std::to_string(code)};
    }

    static Reply require(Reply reply) {
        if (reply.outcome == KeyringOutcome::NoService) {
            throw Error("the vault is kept in the system keyring, but no Secret Service is running (" +
                        printable(reply.text) + "). " + alternative);
        }
        if (reply.outcome == KeyringOutcome::Failed) {
            throw Error("cannot use the system keyring: " + printable(reply.text) + ". Unlock it and try again. " +
                        alternative);
        }
        return reply;
    }

    const Environment& environment;
    Installation installation;
    std::optional<KeyringOutcome> probed;
};

} // namespace

std::unique_ptr<VaultStore> makeKeyringStore(const Environment& environment, const Installation& installation) {
    return std::make_unique<KeyringStore>(environment, installation);
}

} // namespace airlock
