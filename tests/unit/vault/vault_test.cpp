#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/vault/vault.h"
#include "tests/support/limits.h"
#include "tests/support/scratch.h"
#include "tests/support/service.h"

#include <QDBusConnection>
#include <QDBusConnectionInterface>
#include <QDBusMetaType>
#include <QJsonDocument>
#include <QJsonObject>
#include <QTest>

#include <thread>

using namespace airlock;
using namespace airlock::test;

class VaultTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void keepsSecretsAndLogins();
    void readsAndExtendsAPlainFileFromElsewhere();
    void opensAFileEncryptedByOtherLibraries();
    void writesTheEncryptedFormatWithFreshNonces();
    void asksForThePassphraseOnceAndOnlyWhenNeeded();
    void withNobodyToAskNamesTheVariable();
    void aWrongPassphraseChangesNothing();
    void aDamagedFileIsNeverOverwritten();
    void refusesRuinousKeyCosts();
    void eachLimitHoldsOnBothSides();
    void concurrentWritersLoseNothing();
    void refusesWhatItCouldNotGiveBack();
    void aLinkedVaultStaysALink();
    void aDisabledVaultIsEmptyAndSavesNothing();
    void previewsShowLittle();
    void withoutASecretServiceNamesTheAlternative();
    void keepsTheVaultInARealKeyring();
    void takesOverTheOriginalsKeyringEntry();
    void aLockedKeyringIsNotAnEmptyOne();
};

namespace {

constexpr auto plainFile = "home/.airlock/vault.default.json";
constexpr auto encryptedFile = "home/.airlock/vault.default.enc.json";

/// Made with the reference libargon2 and libsodium, for the passphrase "correct horse".
const std::string foreignVault =
    R"({"type":"encrypted-file","data":{"kdf":{"algo":"argon2id","salt":"8PHy8/T19vf4+fr7/P3+/w","m":19456,"t":2,"p":1},)"
    R"("nonce":"AAECAwQFBgcICQoL","ciphertext":"VMIvOljH/QP4KvUO7UUPG/4gw89KqRb4JlrwV7BfE10i/Vki1u0Auw5lE8nPKN2yEm8kuF)"
    R"(wTO1VE228Xb9vsR4eUP1JGfXySSR1KzVyy0/G7j8pqm6UUDU1Ea6dxwzOmFjy6+MJpWzfp+IGkpaVqIKVCc5Y2p50RWsJ97bcT3BoRTMCr+tjnzVw"}})";

struct Person final : Prompter {
    std::optional<std::string> passphrase = "correct horse";
    std::vector<bool> askedForNewVault;

    std::optional<std::string> askPassphrase(bool newVault) override {
        askedForNewVault.push_back(newVault);
        return passphrase;
    }
    std::optional<RegistryLogin> askRegistryLogin(const std::string&) override { return {}; }
    std::optional<bool> askTrust(const std::vector<std::string>&) override { return {}; }
    std::optional<bool> askReset(const std::string&, bool) override { return {}; }
};

struct Home : Scratch {
    Environment variables = environment();
    Person person;

    Vault open(VaultStorage storage) { return {storage, variables, person, builtInstallation()}; }
    QJsonObject json(const char* file) const {
        return QJsonDocument::fromJson(QByteArray::fromStdString(read(file))).object();
    }
};

#define VERIFY_ERROR(action, phrase)                                                                                   \
    do {                                                                                                               \
        const auto error = errorOf([&] { action; });                                                                   \
        QVERIFY2(error.contains(phrase), error.c_str());                                                               \
    } while (false)

std::string replaced(std::string text, std::string_view from, std::string_view to) {
    return text.replace(text.find(from), from.size(), to);
}

/// A session bus of the test's own, which can start no services.
class Bus {
public:
    explicit Bus(Home& home) : home(home), address("unix:path=" + (home / "bus").string()) {
        const auto config = home.write(
            "bus.conf",
            "<busconfig><type>session</type><listen>" + address + "</listen><policy context='default'>" +
                "<allow send_destination='*'/><allow receive_sender='*'/><allow own='*'/></policy></busconfig>");
        daemon.emplace(commandFor({"dbus-daemon", "--nofork", "--config-file", config}, home.variables));
        home.variables.variables["DBUS_SESSION_BUS_ADDRESS"] = address;
        const bool connected = eventually([&] {
            QDBusConnection::disconnectFromBus(name());
            return QDBusConnection::connectToBus(name(), name()).isConnected();
        });
        if (!connected) throw Error("dbus-daemon did not start");
    }
    ~Bus() { QDBusConnection::disconnectFromBus(name()); }

    void startKeyring() {
        auto command = commandFor({"gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets",
                                   "--control-directory", home / "control"},
                                  home.variables);
        const auto password = openFile(home.write("password", "login password"), 0);
        command.descriptors[0] = password.get();
        keyring.emplace(command);
        const bool ready = eventually([&] {
            const auto reply = call("/org/freedesktop/secrets", "Service", "ReadAlias", {"default"});
            return reply.value(0).value<QDBusObjectPath>().path().size() > 1;
        });
        if (!ready) throw Error("gnome-keyring-daemon did not start");
    }

    /// Stores an entry with the attributes of Rust's keyring crate.
    void storeAsTheOriginal(const QByteArray& value) {
        using Attributes = QMap<QString, QString>;
        qDBusRegisterMetaType<Attributes>();
        const auto session = call("/org/freedesktop/secrets", "Service", "OpenSession",
                                  {"plain", QVariant::fromValue(QDBusVariant(QString("")))});
        const Attributes attributes{{"service", "airlock-vault"}, {"username", "default"}, {"target", "default"}};
        const QVariantMap properties{{"org.freedesktop.Secret.Item.Label", "default@airlock-vault"},
                                     {"org.freedesktop.Secret.Item.Attributes", QVariant::fromValue(attributes)}};
        QDBusArgument secret;
        secret.beginStructure();
        secret << session.value(1).value<QDBusObjectPath>() << QByteArray() << value << QString("text/plain");
        secret.endStructure();
        call(collection, "Collection", "CreateItem", {properties, QVariant::fromValue(secret), true});
    }

    void lockKeyring() {
        call("/org/freedesktop/secrets", "Service", "Lock", {QVariant::fromValue(QList{QDBusObjectPath(collection)})});
    }

private:
    static constexpr auto collection = "/org/freedesktop/secrets/collection/login";

    QString name() const { return QString::fromStdString(address); }

    QVariantList call(const QString& path, const QString& interface, const QString& method,
                      const QVariantList& arguments) {
        auto message = QDBusMessage::createMethodCall("org.freedesktop.secrets", path,
                                                      "org.freedesktop.Secret." + interface, method);
        message.setArguments(arguments);
        return QDBusConnection(name()).call(message).arguments();
    }

    Home& home;
    std::string address;
    std::optional<ChildProcess> daemon;
    std::optional<ChildProcess> keyring;
};

} // namespace

void VaultTest::keepsSecretsAndLogins() {
    for (const auto [storage, file] :
         {std::pair(VaultStorage::File, plainFile), std::pair(VaultStorage::EncryptedFile, encryptedFile)}) {
        Home home;
        const std::string value = "two\nlines, \"quotes\" and €";
        QVERIFY(!home.open(storage).mayHaveEntries());
        home.open(storage).setSecret("B", "old");
        home.open(storage).setSecret("B", value);
        home.open(storage).setSecret("A", "first");
        home.open(storage).setRegistryLogin("registry.test:5000", {"me", "password"});

        auto vault = home.open(storage);
        QVERIFY(vault.mayHaveEntries());
        QCOMPARE(vault.secret("B"), value);
        QCOMPARE(vault.secrets().front().name, "A");
        QCOMPARE(vault.registryLogin("registry.test:5000")->password, "password");
        QVERIFY(!vault.registryLogin("registry.test"));
        QVERIFY(vault.removeSecret("A"));
        QVERIFY(!vault.removeSecret("A"));
        QCOMPARE(home.open(storage).secrets().size(), 1U);
        QCOMPARE(status(home / file).permissions(), std::filesystem::perms(0600));
    }
}

void VaultTest::readsAndExtendsAPlainFileFromElsewhere() {
    Home home;
    home.write(plainFile, "\xef\xbb\xbf"
                          R"({"type":"file","note":1,"data":{"later":2,"secrets":{"OLD":{"value":"v","tag":3,)"
                          "\r\n"
                          R"("saved_at":{"secs_since_epoch":1700000000,"nanos_since_epoch":999999999}}}}})");
    auto vault = home.open(VaultStorage::File);
    QCOMPARE(vault.secrets().front().savedAt.time_since_epoch().count(), 1700000000);
    vault.setSecret("NEW", "w");

    const auto json = home.json(plainFile);
    QCOMPARE(json["type"], "file");
    QCOMPARE(json["note"], 1);
    QCOMPARE(json["data"]["later"], 2);
    QCOMPARE(json["data"]["secrets"]["OLD"]["tag"], 3);
    QCOMPARE(json["data"]["secrets"]["NEW"]["value"], "w");
    QVERIFY(json["data"]["secrets"]["NEW"]["saved_at"]["secs_since_epoch"].toInteger() > 1700000000);
    QVERIFY(json["data"]["secrets"]["NEW"]["saved_at"]["nanos_since_epoch"].isDouble());
    QVERIFY(json["data"]["registries"].isObject());
}

void VaultTest::opensAFileEncryptedByOtherLibraries() {
    Home home;
    home.write(encryptedFile, foreignVault);
    home.variables.variables["AIRLOCK_VAULT_PASSPHRASE"] = "correct horse";
    QCOMPARE(home.open(VaultStorage::EncryptedFile).secret("TOKEN"), "s3cret");
    QVERIFY(home.person.askedForNewVault.empty());
}

void VaultTest::writesTheEncryptedFormatWithFreshNonces() {
    Home home;
    auto vault = home.open(VaultStorage::EncryptedFile);
    vault.setSecret("TOKEN", "plain-to-see");
    const auto first = home.json(encryptedFile);
    QCOMPARE(first["type"], "encrypted-file");
    auto kdf = first["data"]["kdf"].toObject();
    QCOMPARE(kdf.take("salt").toString().size(), 22);
    QCOMPARE(kdf, QJsonObject({{"algo", "argon2id"}, {"m", 19456}, {"t", 2}, {"p", 1}}));
    QCOMPARE(first["data"]["nonce"].toString().size(), 16);
    QVERIFY(!home.read(encryptedFile).contains('='));
    QVERIFY(!home.read(encryptedFile).contains("TOKEN"));

    vault.setSecret("TOKEN", "plain-to-see");
    const auto second = home.json(encryptedFile);
    QVERIFY(second["data"]["nonce"] != first["data"]["nonce"]);
}

void VaultTest::asksForThePassphraseOnceAndOnlyWhenNeeded() {
    Home home;
    auto fresh = home.open(VaultStorage::EncryptedFile);
    QVERIFY(!fresh.secret("A"));
    QVERIFY(home.person.askedForNewVault.empty());
    fresh.setSecret("A", "1");
    fresh.setSecret("B", "2");
    auto existing = home.open(VaultStorage::EncryptedFile);
    QVERIFY(existing.mayHaveEntries());
    QCOMPARE(home.person.askedForNewVault, std::vector{true});
    existing.removeSecret("A");
    QCOMPARE(existing.secret("B"), "2");
    QCOMPARE(home.person.askedForNewVault, (std::vector{true, false}));
}

void VaultTest::withNobodyToAskNamesTheVariable() {
    Home home;
    home.person.passphrase.reset();
    home.variables.variables["AIRLOCK_VAULT_PASSPHRASE"] = "";
    VERIFY_ERROR(home.open(VaultStorage::EncryptedFile).setSecret("A", "1"), "Set AIRLOCK_VAULT_PASSPHRASE");
    home.person.passphrase = "";
    VERIFY_ERROR(home.open(VaultStorage::EncryptedFile).setSecret("A", "1"), "cannot be empty");
    QVERIFY(!exists(home / encryptedFile));
}

void VaultTest::aWrongPassphraseChangesNothing() {
    Home home;
    home.write(encryptedFile, foreignVault);
    home.person.passphrase = "wrong horse";
    auto vault = home.open(VaultStorage::EncryptedFile);
    VERIFY_ERROR(vault.secret("TOKEN"), "wrong passphrase");
    VERIFY_ERROR(vault.setSecret("A", "1"), "wrong passphrase");
    QCOMPARE(home.person.askedForNewVault.size(), 1U);
    QCOMPARE(home.read(encryptedFile), foreignVault);
}

void VaultTest::aDamagedFileIsNeverOverwritten() {
    Home home;
    for (const std::string content :
         {"", "{\"type\":\"fi", "[]", R"({"type":"file"})", R"({"type":"file","data":{"secrets":[]}})",
          R"({"type":"file","data":{"secrets":{"A":{"value":1}}}})", foreignVault.c_str()}) {
        home.write(plainFile, content);
        VERIFY_ERROR(home.open(VaultStorage::File).setSecret("A", "1"), "vault.default.json is damaged");
        QCOMPARE(home.read(plainFile), content);
    }
    for (const auto& content : {replaced(foreignVault, "VMIv", "VMIw"), replaced(foreignVault, "AAECAwQF", "AAEC"),
                                replaced(foreignVault, "8PHy", "8P!y"), replaced(foreignVault, "argon2id", "scrypt")}) {
        home.write(encryptedFile, content);
        VERIFY_ERROR(home.open(VaultStorage::EncryptedFile).setSecret("A", "1"), "damaged");
        QCOMPARE(home.read(encryptedFile), content);
    }
}

void VaultTest::eachLimitHoldsOnBothSides() {
    VERIFY_LIMIT(256, "invalid secret name",
                 [](size_t n) { Home().open(VaultStorage::File).setSecret(std::string(n, 'A'), "v"); });
    // JSON spells each of these characters with six bytes.
    VERIFY_LIMIT((8 << 20) / (6 * maxSecretBytes), "limit of 8 MB", [](size_t n) {
        Home home;
        auto vault = home.open(VaultStorage::File);
        while (n-- > 0) vault.setSecret("A" + std::to_string(n), std::string(maxSecretBytes, '\1'));
    });
    // Within the limits it goes on to ask for the passphrase, and there is no terminal.
    const auto verifyCost = [](size_t limit, const std::string& old, const std::string& key) {
        VERIFY_LIMIT(limit, "outside the limits", [&](size_t n) {
            Home home;
            home.person.passphrase.reset();
            home.write(encryptedFile, replaced(foreignVault, old, key + std::to_string(n)));
            const auto error = test::errorAt(0, [&](size_t) { home.open(VaultStorage::EncryptedFile).secrets(); });
            return error.contains("AIRLOCK_VAULT_PASSPHRASE") ? "" : error;
        });
    };
    verifyCost(1 << 20, "19456", "");
    verifyCost((4 << 20) / 19456, "\"t\":2", "\"t\":");
    verifyCost(64, "\"p\":1", "\"p\":");
}

void VaultTest::refusesRuinousKeyCosts() {
    Home home;
    for (const auto& content :
         {replaced(foreignVault, "19456", "4294967295"), replaced(foreignVault, "\"t\":2", "\"t\":1000000"),
          replaced(foreignVault, "\"p\":1", "\"p\":0"), replaced(foreignVault, "19456", "-1")}) {
        home.write(encryptedFile, content);
        VERIFY_ERROR(home.open(VaultStorage::EncryptedFile).secrets(), "outside the limits");
    }
    QVERIFY(home.person.askedForNewVault.empty());
}

void VaultTest::concurrentWritersLoseNothing() {
    for (const auto storage : {VaultStorage::File, VaultStorage::EncryptedFile}) {
        Home home;
        home.variables.variables["AIRLOCK_VAULT_PASSPHRASE"] = "correct horse";
        std::vector<std::jthread> writers;
        for (const std::string prefix : {"A", "B", "C"}) {
            writers.emplace_back([&home, storage, prefix] {
                auto vault = home.open(storage);
                for (int index = 0; index < 5; ++index) vault.setSecret(prefix + std::to_string(index), "value");
            });
        }
        writers.clear();
        QCOMPARE(home.open(storage).secrets().size(), 15U);
    }
}

void VaultTest::refusesWhatItCouldNotGiveBack() {
    Home home;
    auto vault = home.open(VaultStorage::File);
    for (const char* name : {"", "lower", "1A", "A-B", "A=value"}) VERIFY_ERROR(vault.setSecret(name, "v"), "invalid");
    VERIFY_ERROR(vault.setSecret("A", "\xff\xfe"), "not UTF-8");
    VERIFY_ERROR(vault.setSecret("A", std::string("a\0b", 3)), "not UTF-8");
    VERIFY_ERROR(vault.setSecret("A", std::string(maxSecretBytes + 1, 'x')), "64 KB");
    QVERIFY(!exists(home / plainFile));
}

void VaultTest::aLinkedVaultStaysALink() {
    Home home;
    makeDirectories(home / "home/.airlock");
    create_symlink(home.write("synced/vault.json", R"({"type":"file","data":{}})"), home / plainFile);
    home.open(VaultStorage::File).setSecret("LINKED", "1");
    QVERIFY(is_symlink(home / plainFile));
    QVERIFY(home.read("synced/vault.json").contains("LINKED"));
}

void VaultTest::aDisabledVaultIsEmptyAndSavesNothing() {
    Home home;
    auto vault = home.open(VaultStorage::Disabled);
    vault.setRegistryLogin("registry.test", {"me", "password"});
    QVERIFY(!vault.mayHaveEntries() && !vault.secret("A") && !vault.registryLogin("registry.test"));
    VERIFY_ERROR(vault.setSecret("A", "1"), "disabled");
    QVERIFY(!exists(home / "home/.airlock"));
}

void VaultTest::previewsShowLittle() {
    QCOMPARE(maskedPreview("1234567"), "****");
    QCOMPARE(maskedPreview("12345678"), "****78");
    QCOMPARE(maskedPreview("123456789012345"), "****45");
    QCOMPARE(maskedPreview("1234567890123456"), "****3456");
    QCOMPARE(maskedPreview("€€€€€€€"), "****");
    QCOMPARE(maskedPreview("123456€😀"), "****€😀");
}

void VaultTest::withoutASecretServiceNamesTheAlternative() {
    Home home;
    const auto check = [&] {
        QVERIFY(!home.open(VaultStorage::Keyring).mayHaveEntries());
        VERIFY_ERROR(home.open(VaultStorage::Keyring).secrets(), "no Secret Service");
        VERIFY_ERROR(home.open(VaultStorage::Keyring).setSecret("A", "1"), "encrypted-file");
    };
    check();
    for (const auto& address : {std::string("autolaunch:"), "unix:path=" + (home / "gone").string()}) {
        home.variables.variables["DBUS_SESSION_BUS_ADDRESS"] = address;
        check();
    }
    const Bus bus(home);
    check();
    QVERIFY(is_empty(home / "home"));
}

void VaultTest::keepsTheVaultInARealKeyring() {
    Home home;
    Bus bus(home);
    bus.startKeyring();
    const std::string large(maxSecretBytes, 'x');
    QVERIFY(!home.open(VaultStorage::Keyring).mayHaveEntries());
    home.open(VaultStorage::Keyring).setSecret("TOKEN", "s3cret €");
    home.open(VaultStorage::Keyring).setSecret("LARGE", large);

    home.variables.variables.erase("DBUS_SESSION_BUS_ADDRESS");
    home.variables.variables["XDG_RUNTIME_DIR"] = home.path();
    auto vault = home.open(VaultStorage::Keyring);
    QVERIFY(vault.mayHaveEntries());
    QCOMPARE(vault.secret("TOKEN"), "s3cret €");
    QCOMPARE(vault.secret("LARGE"), large);
    QVERIFY(vault.removeSecret("TOKEN"));
    QVERIFY(!home.open(VaultStorage::Keyring).secret("TOKEN"));
    QVERIFY(!exists(home / plainFile) && !exists(home / "home/.config"));
}

void VaultTest::takesOverTheOriginalsKeyringEntry() {
    Home home;
    Bus bus(home);
    bus.startKeyring();
    bus.storeAsTheOriginal(R"({"secrets":{"OLD":{"value":"kept"}},"registries":{}})");
    QVERIFY(home.open(VaultStorage::Keyring).mayHaveEntries());
    home.open(VaultStorage::Keyring).setSecret("NEW", "added");
    auto vault = home.open(VaultStorage::Keyring);
    QCOMPARE(vault.secret("OLD"), "kept");
    QCOMPARE(vault.secret("NEW"), "added");
}

void VaultTest::aLockedKeyringIsNotAnEmptyOne() {
    Home home;
    Bus bus(home);
    bus.startKeyring();
    home.open(VaultStorage::Keyring).setSecret("TOKEN", "s3cret");
    bus.lockKeyring();
    QVERIFY(home.open(VaultStorage::Keyring).mayHaveEntries());
    VERIFY_ERROR(home.open(VaultStorage::Keyring).secrets(), "Unlock it");
}

QTEST_GUILESS_MAIN(VaultTest)
#include "vault_test.moc"
