#include "engine/proxy/tls/authority.h"

#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/policy/pattern.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/tls/openssl.h"

#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>

#include <algorithm>

namespace airlock {
namespace {

using openssl::check;
using openssl::own;
using Time = CertificateAuthority::Time;

constexpr int formatVersion = 1;
constexpr size_t maxFileBytes = 1 << 20;
constexpr size_t maxCommonNameBytes = 64;
constexpr std::chrono::days backdating{2};
constexpr std::chrono::days rootLifetime{20 * 365};
constexpr std::chrono::days leafLifetime{30};
constexpr std::chrono::days leafRenewal{20};

std::shared_ptr<EVP_PKEY> makeKey() {
    return own(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
}

uint64_t randomNumber() {
    uint64_t number = 0;
    check(RAND_bytes(reinterpret_cast<unsigned char*>(&number), sizeof number) == 1);
    return number >> 1 | 1;
}

void addToName(X509* certificate, const char* field, const std::string& value) {
    check(X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), field, MBSTRING_UTF8,
                                     reinterpret_cast<const unsigned char*>(value.c_str()), -1, -1, 0));
}

std::shared_ptr<X509> draft(const std::string& name, EVP_PKEY* key, Time now, std::chrono::days lifetime) {
    auto certificate = own(X509_new(), X509_free);
    auto* raw = certificate.get();
    check(X509_set_version(raw, X509_VERSION_3) && X509_set_pubkey(raw, key) &&
          ASN1_INTEGER_set_uint64(X509_get_serialNumber(raw), randomNumber()) &&
          ASN1_TIME_set(X509_getm_notBefore(raw), Time::clock::to_time_t(now - backdating)) &&
          ASN1_TIME_set(X509_getm_notAfter(raw), Time::clock::to_time_t(now + lifetime)));
    addToName(raw, "O", "airlock");
    if (name.size() <= maxCommonNameBytes) addToName(raw, "CN", name);
    return certificate;
}

using Extensions = std::vector<std::pair<int, std::string>>;

void sign(X509* certificate, const Credentials& issuer, Extensions extensions) {
    check(X509_set_issuer_name(certificate, X509_get_subject_name(issuer.certificate.get())));
    X509V3_CTX context{};
    X509V3_set_ctx(&context, issuer.certificate.get(), certificate, nullptr, nullptr, 0);
    extensions.emplace_back(NID_subject_key_identifier, "hash");
    extensions.emplace_back(NID_authority_key_identifier, "keyid,issuer");
    if (certificate == issuer.certificate.get()) extensions.back().second = "keyid:always";
    for (const auto& [id, value] : extensions) {
        const auto extension = own(X509V3_EXT_conf_nid(nullptr, &context, id, value.c_str()), X509_EXTENSION_free);
        check(X509_add_ext(certificate, extension.get(), -1));
    }
    check(X509_sign(certificate, issuer.key.get(), EVP_sha256()) > 0);
}

Credentials makeRoot() {
    Credentials root{.key = makeKey()};
    // The number distinguishes two projects' CAs in one trust store.
    root.certificate = draft("airlock project CA " + std::to_string(randomNumber() % 100'000'000), root.key.get(),
                             Time::clock::now(), rootLifetime);
    sign(root.certificate.get(), root,
         {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"}, {NID_key_usage, "critical,keyCertSign,cRLSign"}});
    return root;
}

template <typename Write>
std::string written(Write write) {
    const auto memory = own(BIO_new(BIO_s_mem()), BIO_free_all);
    check(write(memory.get()));
    char* data = nullptr;
    const auto size = BIO_get_mem_data(memory.get(), &data);
    return {data, static_cast<size_t>(size)};
}

template <typename Object, typename Read>
std::shared_ptr<Object> fromPem(const QJsonValue& value, Read read, void (*release)(Object*)) {
    const auto pem = value.toString().toUtf8();
    const auto memory = own(BIO_new_mem_buf(pem.constData(), static_cast<int>(pem.size())), BIO_free_all);
    const auto noPassphrase = [](char*, int, int, void*) { return -1; }; // the default asks on the terminal
    return {read(memory.get(), nullptr, noPassphrase, nullptr), release};
}

Credentials parseRoot(const std::string& content, const std::filesystem::path& file) {
    const auto unusable = [&](const std::string& why) {
        ERR_clear_error();
        return Error("cannot use the project's certificate authority in " + file.string() + ": " + why +
                     ". Restore the file, or delete it to generate a new one.");
    };
    const auto document = QJsonDocument::fromJson(QByteArray::fromStdString(content));
    if (!document.isObject()) throw unusable("it is not a JSON object");
    if (!document["version"].isUndefined() && document["version"].toInt() != formatVersion) {
        throw unusable("another version of airlock wrote it");
    }
    Credentials root{fromPem(document["cert"], PEM_read_bio_X509, X509_free),
                     fromPem(document["key"], PEM_read_bio_PrivateKey, EVP_PKEY_free)};
    if (!root.certificate) throw unusable("`cert` is not a PEM certificate");
    if (!root.key) throw unusable("`key` is not a PEM private key");
    if (!X509_check_private_key(root.certificate.get(), root.key.get())) throw unusable("`key` does not match `cert`");
    if (!X509_check_ca(root.certificate.get())) throw unusable("`cert` is not a CA certificate");
    if (X509_cmp_current_time(X509_get0_notAfter(root.certificate.get())) < 0) throw unusable("it has expired");
    return root;
}

} // namespace

std::string Credentials::certificatePem() const {
    return written([&](BIO* out) { return PEM_write_bio_X509(out, certificate.get()); });
}

std::string Credentials::keyPem() const {
    return written(
        [&](BIO* out) { return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr); });
}

CertificateAuthority CertificateAuthority::loadOrCreate(const std::filesystem::path& file) {
    if (const auto content = readFile(file, maxFileBytes)) return CertificateAuthority(parseRoot(*content, file));
    auto root = makeRoot();
    const QJsonObject object{
        {"version", formatVersion}, {"cert", qt(root.certificatePem())}, {"key", qt(root.keyPem())}};
    writeFileAtomically(file, jsonText(object), 0600);
    return CertificateAuthority(std::move(root));
}

Credentials CertificateAuthority::leafFor(const std::string& host, Time now) {
    if (const auto found = leaves.find(host); found != leaves.end()) {
        auto& leaf = found->second;
        leaf.used = now;
        if (now >= leaf.issued && now < leaf.issued + leafRenewal) return {leaf.certificate, leafKey};
    } else if (leaves.size() >= limits::cachedCertificates) {
        leaves.erase(std::ranges::min_element(leaves, {}, [](const auto& entry) { return entry.second.used; }));
    }
    // The name goes into OpenSSL's own syntax, where a comma would start another name.
    if (canonicalHost(host) != host) throw Error("cannot issue a certificate for an invalid host name");
    if (!leafKey) leafKey = makeKey();
    auto certificate = draft(host, leafKey.get(), now, leafLifetime);
    sign(certificate.get(), root,
         {{NID_basic_constraints, "critical,CA:FALSE"},
          {NID_key_usage, "critical,digitalSignature"},
          {NID_ext_key_usage, "serverAuth"},
          {NID_subject_alt_name, (isAddressLiteral(host) ? "IP:" : "DNS:") + host}});
    leaves[host] = {certificate, now, now};
    return {certificate, leafKey};
}

} // namespace airlock
