#include "engine/vault/cipher.h"

#include "engine/base/error.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>

#include <memory>

namespace airlock {
namespace {

constexpr size_t keyBytes = 32;
constexpr size_t tagBytes = 16;

template <typename Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

void require(bool succeeded, const char* action) {
    if (!succeeded) throw Error(std::string("OpenSSL could not ") + action + " for the vault");
}

const unsigned char* input(std::string_view text) {
    return reinterpret_cast<const unsigned char*>(text.data());
}

unsigned char* output(std::string& text) {
    return reinterpret_cast<unsigned char*>(text.data());
}

/// Transforms `text` in place, and makes or checks `tag`. False if the check fails.
bool runCipher(bool encrypt, std::string& text, std::string& tag, std::string_view key, std::string_view nonce) {
    const Owned<EVP_CIPHER_CTX> owner(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
    auto* context = owner.get();
    int count = 0;
    require(context != nullptr &&
                EVP_CipherInit_ex(context, EVP_chacha20_poly1305(), nullptr, input(key), input(nonce), encrypt) == 1 &&
                EVP_CipherUpdate(context, output(text), &count, input(text), text.size()) == 1,
            "run ChaCha20-Poly1305");
    if (!encrypt) require(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, tagBytes, tag.data()) == 1, "set a tag");
    if (EVP_CipherFinal_ex(context, output(text) + count, &count) != 1) return false;
    return !encrypt || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, tagBytes, tag.data()) == 1;
}

} // namespace

std::string randomBytes(size_t count) {
    std::string bytes(count, '\0');
    require(RAND_bytes(output(bytes), count) == 1, "make random bytes");
    return bytes;
}

std::string deriveKey(std::string_view passphrase, KeyDerivation derivation) {
    const Owned<EVP_KDF> algorithm(EVP_KDF_fetch(nullptr, "ARGON2ID", nullptr), EVP_KDF_free);
    require(algorithm != nullptr, "find Argon2id");
    const Owned<EVP_KDF_CTX> context(EVP_KDF_CTX_new(algorithm.get()), EVP_KDF_CTX_free);
    uint32_t version = 0x13;
    const OSSL_PARAM parameters[]{
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_PASSWORD, const_cast<char*>(passphrase.data()),
                                          passphrase.size()),
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_SALT, derivation.salt.data(), derivation.salt.size()),
        OSSL_PARAM_construct_uint32(OSSL_KDF_PARAM_ARGON2_MEMCOST, &derivation.memoryKiB),
        OSSL_PARAM_construct_uint32(OSSL_KDF_PARAM_ITER, &derivation.passes),
        OSSL_PARAM_construct_uint32(OSSL_KDF_PARAM_ARGON2_LANES, &derivation.lanes),
        OSSL_PARAM_construct_uint32(OSSL_KDF_PARAM_ARGON2_VERSION, &version),
        OSSL_PARAM_construct_end()};
    std::string key(keyBytes, '\0');
    require(context != nullptr && EVP_KDF_derive(context.get(), output(key), key.size(), parameters) == 1,
            "derive the key");
    return key;
}

std::string seal(std::string_view plain, std::string_view key, std::string_view nonce) {
    std::string text(plain);
    std::string tag(tagBytes, '\0');
    require(runCipher(true, text, tag, key, nonce), "encrypt");
    return text + tag;
}

std::optional<std::string> unseal(std::string_view sealed, std::string_view key, std::string_view nonce) {
    if (sealed.size() <= tagBytes) return std::nullopt;
    std::string text(sealed.substr(0, sealed.size() - tagBytes));
    std::string tag(sealed.substr(text.size()));
    if (!runCipher(false, text, tag, key, nonce)) return std::nullopt;
    return text;
}

} // namespace airlock
