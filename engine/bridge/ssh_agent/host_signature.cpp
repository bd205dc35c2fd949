#include "engine/bridge/ssh_agent/host_signature.h"

#include "schema/ssh_wire.h"

#include <kj/common.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>

#include <algorithm>
#include <memory>

namespace airlock {
namespace {

using PublicKey = std::shared_ptr<EVP_PKEY>;

struct SignatureKind {
    std::string_view name;
    std::string_view keyType;
    const char* digest;
    const char* curve;
};

constexpr SignatureKind signatureKinds[] = {{"ssh-ed25519", "ssh-ed25519", nullptr, nullptr},
                                            {"rsa-sha2-256", "ssh-rsa", "SHA256", nullptr},
                                            {"rsa-sha2-512", "ssh-rsa", "SHA512", nullptr},
                                            {"ecdsa-sha2-nistp256", "ecdsa-sha2-nistp256", "SHA256", "P-256"},
                                            {"ecdsa-sha2-nistp384", "ecdsa-sha2-nistp384", "SHA384", "P-384"},
                                            {"ecdsa-sha2-nistp521", "ecdsa-sha2-nistp521", "SHA512", "P-521"}};

const unsigned char* unsignedBytes(std::string_view text) {
    return reinterpret_cast<const unsigned char*>(text.data());
}

BIGNUM* numberOf(std::string_view bytes) {
    return BN_bin2bn(unsignedBytes(bytes), static_cast<int>(bytes.size()), nullptr);
}

/// `fields` are those after the key type. Returns null if they are not a valid key.
PublicKey readPublicKey(SshReader& fields, const SignatureKind& kind) {
    const std::shared_ptr<OSSL_PARAM_BLD> builder(OSSL_PARAM_BLD_new(), OSSL_PARAM_BLD_free);
    std::shared_ptr<BIGNUM> exponent;
    std::shared_ptr<BIGNUM> modulus;
    const bool isRsa = kind.keyType == "ssh-rsa";
    if (isRsa) {
        exponent.reset(numberOf(fields.string()), BN_free);
        modulus.reset(numberOf(fields.string()), BN_free);
        OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_E, exponent.get());
        OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_N, modulus.get());
    } else {
        if (kind.curve) {
            fields.string(); // the curve again
            OSSL_PARAM_BLD_push_utf8_string(builder.get(), OSSL_PKEY_PARAM_GROUP_NAME, kind.curve, 0);
        }
        const auto point = fields.string();
        OSSL_PARAM_BLD_push_octet_string(builder.get(), OSSL_PKEY_PARAM_PUB_KEY, point.data(), point.size());
    }
    const std::shared_ptr<OSSL_PARAM> parameters(OSSL_PARAM_BLD_to_param(builder.get()), OSSL_PARAM_free);
    const std::shared_ptr<EVP_PKEY_CTX> maker(EVP_PKEY_CTX_new_from_name(nullptr,
                                                                         isRsa        ? "RSA"
                                                                         : kind.curve ? "EC"
                                                                                      : "ED25519",
                                                                         nullptr),
                                              EVP_PKEY_CTX_free);
    EVP_PKEY* key = nullptr;
    if (EVP_PKEY_fromdata_init(maker.get()) == 1)
        EVP_PKEY_fromdata(maker.get(), &key, EVP_PKEY_PUBLIC_KEY, parameters.get());
    return {key, EVP_PKEY_free};
}

/// SSH encodes r and s as two consecutive integers, and OpenSSL expects DER.
std::string ecdsaInDer(std::string_view blob) {
    SshReader numbers(blob);
    const auto first = numbers.string();
    const auto second = numbers.string();
    const std::shared_ptr<ECDSA_SIG> signature(ECDSA_SIG_new(), ECDSA_SIG_free);
    ECDSA_SIG_set0(signature.get(), numberOf(first), numberOf(second));
    std::string der(std::max(i2d_ECDSA_SIG(signature.get(), nullptr), 0), '\0');
    auto* end = reinterpret_cast<unsigned char*>(der.data());
    i2d_ECDSA_SIG(signature.get(), &end);
    return der;
}

} // namespace

bool isSignedBy(std::string_view key, std::string_view signature, std::string_view data) {
    KJ_DEFER(ERR_clear_error()); // the proxy's TLS reads the same queue
    try {
        SshReader keyFields(key);
        SshReader signatureFields(signature);
        const auto* kind = std::ranges::find(signatureKinds, signatureFields.string(), &SignatureKind::name);
        if (kind == std::end(signatureKinds) || keyFields.string() != kind->keyType) return false;
        const auto blob = signatureFields.string();
        const auto bytes = kind->curve ? ecdsaInDer(blob) : std::string(blob);
        const auto publicKey = readPublicKey(keyFields, *kind);
        const std::shared_ptr<EVP_MD_CTX> check(EVP_MD_CTX_new(), EVP_MD_CTX_free);
        return publicKey &&
               EVP_DigestVerifyInit_ex(check.get(), nullptr, kind->digest, nullptr, nullptr, publicKey.get(),
                                       nullptr) == 1 &&
               EVP_DigestVerify(check.get(), unsignedBytes(bytes), bytes.size(), unsignedBytes(data), data.size()) == 1;
    } catch (const MalformedSshMessage&) {
        return false;
    }
}

} // namespace airlock
