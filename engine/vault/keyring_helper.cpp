// airlock-keyring: reads and writes the vault's entry in the Secret Service, or in macOS's keychain.
//
// It is a separate program so that airlock does not load D-Bus at every start, can give up on a keyring that never
// answers, and decides which bus is used.

#include "engine/vault/keyring_protocol.h"

#include <QCoreApplication>
#include <QDBusArgument>
#include <QDBusConnection>
#include <QDBusMessage>
#include <QDBusMetaType>
#include <QDBusObjectPath>
#include <QEventLoop>
#include <qt6keychain/keychain.h>

#include <iostream>
#include <iterator>

namespace airlock {
namespace {

constexpr auto service = "airlock-vault";
constexpr auto account = "default";
constexpr auto servicePath = "/org/freedesktop/secrets";
constexpr int busTimeoutMilliseconds = 10'000;

#ifdef __APPLE__
constexpr bool hasSecretService = false;
#else
constexpr bool hasSecretService = true;
#endif

using Attributes = QMap<QString, QString>;
using Paths = QList<QDBusObjectPath>;

struct Failure {
    KeyringOutcome outcome;
    QString reason;
};

QVariantList call(const QString& path, const QString& interface, const QString& method, const QVariantList& arguments,
                  qsizetype results) {
    auto message =
        QDBusMessage::createMethodCall("org.freedesktop.secrets", path, "org.freedesktop.Secret." + interface, method);
    message.setArguments(arguments);
    const auto reply = QDBusConnection::sessionBus().call(message, QDBus::Block, busTimeoutMilliseconds);
    if (reply.type() != QDBusMessage::ReplyMessage || reply.arguments().size() != results) {
        throw Failure{path == servicePath ? KeyringOutcome::NoService : KeyringOutcome::Failed, reply.errorMessage()};
    }
    return reply.arguments();
}

struct Items {
    Paths unlocked;
    Paths locked;

    bool any() const { return !unlocked.isEmpty() || !locked.isEmpty(); }
};

/// Never prompts.
Items search(const Attributes& attributes) {
    const auto found = call(servicePath, "Service", "SearchItems", {QVariant::fromValue(attributes)}, 2);
    return {qdbus_cast<Paths>(found[0]), qdbus_cast<Paths>(found[1])};
}

void run(QKeychain::Job& job) {
    job.setAutoDelete(false);
    job.setInsecureFallback(false);
    job.setKey(account);
    QEventLoop loop;
    QObject::connect(&job, &QKeychain::Job::finished, &loop, &QEventLoop::quit);
    job.start();
    loop.exec();
    // An entry is read only once it is known to exist. "Not found" then means that the keyring stayed locked, which
    // must not be mistaken for an empty vault.
    if (job.error() == QKeychain::EntryNotFound)
        throw hasSecretService ? Failure{KeyringOutcome::Failed, "it is locked"} : Failure{KeyringOutcome::NoEntry};
    if (job.error() != QKeychain::NoError) throw Failure{KeyringOutcome::Failed, job.errorString()};
}

QByteArray readOwnEntry() {
    QKeychain::ReadPasswordJob job(service);
    run(job);
    return job.binaryData();
}

/// The original airlock stores its entry under attributes that QtKeychain cannot ask for.
QByteArray readOriginalEntry(const Items& items) {
    if (items.unlocked.isEmpty()) throw Failure{KeyringOutcome::Failed, "it is locked"};
    const auto opened =
        call(servicePath, "Service", "OpenSession", {"plain", QVariant::fromValue(QDBusVariant(QString("")))}, 2);
    const auto secret = call(items.unlocked.first().path(), "Item", "GetSecret", {opened[1]}, 1);
    const auto fields = secret[0].value<QDBusArgument>();
    QDBusObjectPath session;
    QByteArray parameters;
    QByteArray value;
    fields.beginStructure();
    fields >> session >> parameters >> value;
    fields.endStructure();
    return value;
}

KeyringOutcome perform(std::string_view action) {
    if (action != "probe" && action != "read" && action != "write") {
        throw Failure{KeyringOutcome::Failed, "Usage: airlock-keyring probe|read|write\n"};
    }
    qDBusRegisterMetaType<Attributes>();
    const auto own = hasSecretService ? search({{"server", service}, {"user", account}}) : Items{};
    if (action == "write") {
        QKeychain::WritePasswordJob job(service);
        job.setTextData(QString::fromStdString({std::istreambuf_iterator<char>(std::cin), {}}));
        run(job);
        return KeyringOutcome::Done;
    }
    if (!hasSecretService) {
        const auto entry = readOwnEntry();
        if (action == "read") std::cout << entry.toStdString();
        return KeyringOutcome::Done;
    }
    const auto original = own.any() ? Items{} : search({{"service", service}, {"username", account}});
    if (!own.any() && !original.any()) return KeyringOutcome::NoEntry;
    if (action == "read") std::cout << (own.any() ? readOwnEntry() : readOriginalEntry(original)).toStdString();
    return KeyringOutcome::Done;
}

} // namespace
} // namespace airlock

int main(int count, char** arguments) {
    const QCoreApplication application(count, arguments);
    try {
        return static_cast<int>(airlock::perform(count == 2 ? arguments[1] : ""));
    } catch (const airlock::Failure& failure) {
        std::cout << failure.reason.toStdString();
        return static_cast<int>(failure.outcome);
    }
}
