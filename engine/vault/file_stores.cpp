// The two vault files. Each is {"type": ..., "data": ...}.

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/events/prompter.h"
#include "engine/host/environment.h"
#include "engine/vault/cipher.h"
#include "engine/vault/store.h"

#include <QJsonDocument>

namespace airlock {
namespace {

/// Room for base64, and for a file that somebody indented.
constexpr size_t maxFileBytes = 4 * maxVaultBytes;
// The file sets the cost of key derivation, so these limit the memory and time that a malicious file can use.
constexpr int64_t maxKeyMemoryKiB = 1 << 20;
constexpr int64_t maxKeyWorkKiB = 4 << 20;
constexpr int64_t maxKeyLanes = 64;

class FileStore : public VaultStore {
public:
    FileStore(std::filesystem::path file, QString type) : file(std::move(file)), type(std::move(type)) {}

    std::string name() const override { return "the vault " + file.string(); }

    bool mayExist() override {
        std::error_code ignored;
        return std::filesystem::exists(file, ignored);
    }

    std::optional<QJsonObject> load() override {
        const auto content = readFile(file, maxFileBytes);
        if (!content) return std::nullopt;
        envelope = parse(*content);
        if (envelope.value("type") != type) throwDamaged("its \"type\" is not \"" + type.toStdString() + '"');
        if (!envelope.value("data").isObject()) throwDamaged("it has no \"data\" object");
        return envelope.value("data").toObject();
    }

    void save(const QJsonObject& data) override {
        envelope["type"] = type;
        envelope["data"] = data;
        // If the vault is a symlink, for example into a synced directory, keep the symlink.
        writeFileAtomically(std::filesystem::weakly_canonical(file), QJsonDocument(envelope).toJson().toStdString(),
                            0600);
    }

private:
    std::filesystem::path file;
    QString type;
    QJsonObject envelope;
};

QString toBase64(const std::string& bytes) {
    return QString::fromLatin1(QByteArray::fromStdString(bytes).toBase64(QByteArray::OmitTrailingEquals));
}

class EncryptedFileStore final : public FileStore {
public:
    EncryptedFileStore(const std::filesystem::path& file, const Environment& environment, Prompter& prompter)
        : FileStore(file, "encrypted-file"), prompter(prompter),
          passphrase(environment.get("AIRLOCK_VAULT_PASSPHRASE")) {
        if (passphrase == "") passphrase.reset(); // what a CI job gets for a secret that it lacks
    }

    std::optional<QJsonObject> load() override {
        const auto stored = FileStore::load();
        if (!stored) return std::nullopt;
        box = *stored;
        const auto wanted = readDerivation(box.value("kdf").toObject());
        const auto nonce = readBytes(box, "nonce", vaultNonceBytes);
        const auto sealed = readBytes(box, "ciphertext");
        useKey(wanted, false);
        const auto plain = unseal(sealed, key, nonce);
        if (!plain) {
            throw Error("cannot open " + name() + ": wrong passphrase" + (asked ? "" : " in AIRLOCK_VAULT_PASSPHRASE") +
                        ", or the file is damaged. It was left as it is.");
        }
        return parse(*plain);
    }

    void prepareToSave() override {
        if (key.empty()) useKey({.salt = randomBytes(vaultSaltBytes)}, true);
    }

    void save(const QJsonObject& data) override {
        auto kdf = box.value("kdf").toObject();
        kdf["algo"] = "argon2id";
        kdf["salt"] = toBase64(derivation.salt);
        kdf["m"] = qint64{derivation.memoryKiB};
        kdf["t"] = qint64{derivation.passes};
        kdf["p"] = qint64{derivation.lanes};
        const auto nonce = randomBytes(vaultNonceBytes);
        box["kdf"] = kdf;
        box["nonce"] = toBase64(nonce);
        box["ciphertext"] =
            toBase64(seal(QJsonDocument(data).toJson(QJsonDocument::Compact).toStdString(), key, nonce));
        FileStore::save(box);
    }

private:
    std::string readBytes(const QJsonObject& object, const char* field, std::optional<size_t> size = {}) const {
        const auto bytes = QByteArray::fromBase64Encoding(object.value(field).toString().toLatin1(),
                                                          QByteArray::AbortOnBase64DecodingErrors);
        auto decoded = bytes.decoded.toStdString();
        if (!bytes || decoded.empty() || decoded.size() != size.value_or(decoded.size())) {
            throwDamaged(std::string("its \"") + field + "\" is not base64 of the right length");
        }
        return decoded;
    }

    KeyDerivation readDerivation(const QJsonObject& kdf) const {
        if (kdf.value("algo") != "argon2id") throwDamaged("its key is not derived with argon2id");
        const auto memory = kdf.value("m").toInteger();
        const auto passes = kdf.value("t").toInteger();
        const auto lanes = kdf.value("p").toInteger();
        if (lanes < 1 || lanes > maxKeyLanes || memory < 8 * lanes || memory > maxKeyMemoryKiB || passes < 1 ||
            passes > maxKeyWorkKiB / memory) {
            throwDamaged("its Argon2 costs are outside the limits (m up to 1 GB, m times t up to 4 GB, p up to 64)");
        }
        return {readBytes(kdf, "salt", vaultSaltBytes), static_cast<uint32_t>(memory), static_cast<uint32_t>(passes),
                static_cast<uint32_t>(lanes)};
    }

    void useKey(const KeyDerivation& wanted, bool newVault) {
        if (!key.empty() && wanted == derivation) return;
        if (!passphrase && !std::exchange(asked, true)) passphrase = prompter.askPassphrase(newVault);
        if (!passphrase) {
            throw Error(name() + " needs a passphrase, and there is no terminal to ask on. Set "
                                 "AIRLOCK_VAULT_PASSPHRASE.");
        }
        if (newVault && passphrase->empty()) throw Error("the passphrase of a new vault cannot be empty.");
        key = deriveKey(*passphrase, wanted);
        derivation = wanted;
    }

    Prompter& prompter;
    std::optional<std::string> passphrase;
    bool asked = false;
    KeyDerivation derivation;
    std::string key;
    /// The file's "data", as last read.
    QJsonObject box;
};

} // namespace

std::unique_ptr<VaultStore> makePlainFileStore(const std::filesystem::path& file) {
    return std::make_unique<FileStore>(file, "file");
}

std::unique_ptr<VaultStore> makeEncryptedFileStore(const std::filesystem::path& file, const Environment& environment,
                                                   Prompter& prompter) {
    return std::make_unique<EncryptedFileStore>(file, environment, prompter);
}

} // namespace airlock
