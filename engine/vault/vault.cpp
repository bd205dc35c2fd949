#include "engine/vault/vault.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/vault/store.h"

#include <QJsonDocument>

#include <algorithm>
#include <functional>

namespace airlock {
namespace {

constexpr std::chrono::seconds lockPatience{60};
constexpr size_t maxNameBytes = 256;
constexpr auto secretsSection = "secrets";
constexpr auto registriesSection = "registries";
constexpr auto signInsSection = "sign_ins";

QJsonObject timestamp() {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    const auto seconds = std::chrono::floor<std::chrono::seconds>(now);
    return {{"secs_since_epoch", qint64{seconds.count()}},
            {"nanos_since_epoch", qint64{std::chrono::nanoseconds(now - seconds).count()}}};
}

/// JSON can store only Unicode, and a variable cannot contain NUL, so any other value would be corrupted.
QString validatedText(const std::string& text, const std::string& subject) {
    if (text.size() > maxSecretBytes)
        throw Error(subject + " is longer than the limit of " + formatSize(maxSecretBytes));
    if (text.contains('\0') || !QByteArrayView(text).isValidUtf8()) {
        throw Error(subject + " is not UTF-8 text. Encode binary data first, for example with base64.");
    }
    return QString::fromStdString(text);
}

std::string textOf(const QJsonObject& entry, const char* field) {
    return entry.value(field).toString().toStdString();
}

} // namespace

struct Vault::State {
    VaultStorage storage;
    const Environment& environment;
    Prompter& prompter;
    std::filesystem::path directory = environment.home() / ".airlock";
    /// Null if the vault is disabled.
    std::unique_ptr<VaultStore> store;
    std::optional<QJsonObject> data;

    void useEncryptedFile() {
        storage = VaultStorage::EncryptedFile;
        store = makeEncryptedFileStore(directory / "vault.default.enc.json", environment, prompter);
    }

    void check(const QJsonObject& loaded, const char* section, std::initializer_list<const char*> fields) const {
        const auto entries = loaded.value(section);
        if (!entries.isUndefined() && !entries.isObject()) {
            store->throwDamaged(std::string("\"") + section + "\" is not an object");
        }
        for (const auto& entry : entries.toObject()) {
            for (const char* field : fields) {
                if (entry.toObject().value(field).isString()) continue;
                store->throwDamaged(std::string("an entry of \"") + section + "\" has no \"" + field + '"');
            }
        }
    }

    QJsonObject load() const {
        auto loaded = store ? store->load().value_or(QJsonObject()) : QJsonObject();
        check(loaded, secretsSection, {"value"});
        check(loaded, registriesSection, {"username", "password"});
        check(loaded, signInsSection, {});
        for (const char* section : {secretsSection, registriesSection}) {
            if (!loaded.contains(section)) loaded[section] = QJsonObject();
        }
        return loaded;
    }

    QJsonObject entries(const char* section) {
        if (!data) data = load();
        return data->value(section).toObject();
    }

    std::optional<QJsonObject> find(const char* section, const std::string& name) {
        const auto entry = entries(section).value(QString::fromStdString(name));
        return entry.isObject() ? std::optional(entry.toObject()) : std::nullopt;
    }

    void unlock() {
        if (!store) throw Error("the vault is disabled. Choose another vault.storage in ~/.airlock/settings.toml.");
        entries(secretsSection);
        store->prepareToSave();
    }

    void change(const char* section, const std::function<void(QJsonObject& entries)>& edit) {
        unlock(); // any prompt comes before the lock
        makeDirectories(directory, 0700);
        const auto lock = FileLock::acquireWithin(directory / "vault.lock", lockPatience);
        if (!lock) throw Error("another airlock process has locked the vault for a minute. Stop it and try again.");

        auto fresh = load();
        auto edited = fresh.value(section).toObject();
        edit(edited);
        fresh[section] = edited;
        if (std::cmp_greater(QJsonDocument(fresh).toJson(QJsonDocument::Compact).size(), maxVaultBytes)) {
            throw Error("the vault would exceed its limit of " + formatSize(maxVaultBytes) + ". Remove some secrets.");
        }
        store->save(fresh);
        data = fresh;
    }

    void set(const char* section, const QString& name, const QJsonObject& fields) {
        change(section, [&](QJsonObject& all) {
            auto entry = all.value(name).toObject();
            for (const auto& field : fields.keys()) entry[field] = fields[field];
            entry["saved_at"] = timestamp();
            all[name] = entry;
        });
    }
};

Vault::Vault(VaultStorage storage, const Environment& environment, Prompter& prompter, const Installation& installation)
    : state(std::make_unique<State>(storage, environment, prompter)) {
    switch (storage) {
    case VaultStorage::Keyring: state->store = makeKeyringStore(environment, installation); break;
    case VaultStorage::EncryptedFile: state->useEncryptedFile(); break;
    case VaultStorage::File: state->store = makePlainFileStore(state->directory / "vault.default.json"); break;
    case VaultStorage::Disabled: break;
    }
}

Vault::~Vault() = default;

VaultStorage Vault::storage() const {
    return state->storage;
}

bool Vault::lacksKeyring() const {
    return state->store && !state->store->isAvailable();
}

void Vault::offerAlternativeToKeyring() {
    if (!lacksKeyring() || !state->prompter.confirm(noKeyringQuestion, true).value_or(false)) return;
    makeDirectories(state->directory, 0700);
    chooseEncryptedVault(state->environment.home());
    state->useEncryptedFile();
}

bool Vault::mayHaveEntries() {
    const auto hasAny = [this](const char* section) { return !state->entries(section).isEmpty(); };
    if (state->data) return hasAny(secretsSection) || hasAny(registriesSection) || hasAny(signInsSection);
    return state->store && state->store->mayExist();
}

std::optional<std::string> Vault::secret(const std::string& name) {
    return state->find(secretsSection, name).transform([](const auto& entry) { return textOf(entry, "value"); });
}

std::vector<SavedSecret> Vault::secrets() {
    std::vector<SavedSecret> saved;
    const auto entries = state->entries(secretsSection);
    for (const auto& name : entries.keys()) {
        const auto entry = entries[name].toObject();
        const std::chrono::seconds time(entry["saved_at"]["secs_since_epoch"].toInteger());
        saved.push_back({name.toStdString(), textOf(entry, "value"), std::chrono::sys_seconds(time)});
    }
    return saved;
}

void Vault::setSecret(const std::string& name, const std::string& value) {
    checkSecretName(name);
    state->set(secretsSection, QString::fromStdString(name), {{"value", validatedText(value, "the value of " + name)}});
}

bool Vault::removeSecret(const std::string& name) {
    if (!state->find(secretsSection, name)) return false;
    state->change(secretsSection, [&](QJsonObject& entries) { entries.remove(QString::fromStdString(name)); });
    return true;
}

std::optional<RegistryLogin> Vault::registryLogin(const std::string& host) {
    return state->find(registriesSection, host).transform([](const auto& entry) {
        return RegistryLogin{textOf(entry, "username"), textOf(entry, "password")};
    });
}

void Vault::setRegistryLogin(const std::string& host, const RegistryLogin& login) {
    if (!state->store) return;
    state->set(registriesSection, validatedText(host, "the registry's name"),
               {{"username", validatedText(login.username, "the user name")},
                {"password", validatedText(login.password, "the password")}});
}

void Vault::unlock() {
    state->unlock();
}

std::map<std::string, SignInFields> Vault::signIns() {
    state->data.reset();
    std::map<std::string, SignInFields> all;
    const auto entries = state->entries(signInsSection);
    for (const auto& service : entries.keys()) {
        const auto entry = entries[service].toObject();
        for (const auto& field : entry.keys())
            all[service.toStdString()][field.toStdString()] = entry[field].toString().toStdString();
    }
    return all;
}

void Vault::setSignIn(const std::string& service, const SignInFields& fields) {
    QJsonObject entry;
    for (const auto& [name, value] : fields) entry[QString::fromStdString(name)] = validatedText(value, "the " + name);
    state->change(signInsSection, [&](QJsonObject& entries) { entries[QString::fromStdString(service)] = entry; });
}

void checkSecretName(std::string_view name) {
    const auto isDigit = [](char letter) { return letter >= '0' && letter <= '9'; };
    const auto isLegal = [&](char letter) {
        return (letter >= 'A' && letter <= 'Z') || letter == '_' || isDigit(letter);
    };
    if (!name.empty() && name.size() <= maxNameBytes && !isDigit(name.front()) && std::ranges::all_of(name, isLegal)) {
        return;
    }
    // The name is not repeated: it may be NAME=value, or a token pasted in the wrong place.
    throw Error("invalid secret name. A name has up to " + std::to_string(maxNameBytes) +
                " upper-case letters, digits and underscores, and does not start with a digit, as in MY_API_TOKEN.");
}

bool looksLikeKey(std::string_view text) {
    constexpr size_t minKeyBytes = 8;
    return text.size() >= minKeyBytes && !text.contains(' ') && printable(text) == text;
}

std::string maskedPreview(std::string_view value) {
    const auto characters = QString::fromUtf8(value).toUcs4();
    const qsizetype shown = characters.size() >= 16 ? 4 : characters.size() >= 8 ? 2 : 0;
    const auto tail = characters.last(shown);
    return "****" + QString::fromStdU32String({tail.begin(), tail.end()}).toStdString();
}

} // namespace airlock
