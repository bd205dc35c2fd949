#include "engine/image/digest.h"

#include "engine/base/error.h"

#include <kj/encoding.h>
#include <openssl/evp.h>

namespace airlock {

bool isDigest(std::string_view text) {
    const auto hex = hexOf(text);
    return ((text.starts_with("sha256:") && hex.size() == 64) || (text.starts_with("sha512:") && hex.size() == 128)) &&
           hex.find_first_not_of("0123456789abcdef") == std::string::npos;
}

std::string hexOf(std::string_view digest) {
    return std::string(digest.substr(digest.find(':') + 1));
}

namespace {

const EVP_MD* hashFunctionNamed(std::string_view name) {
    return name == "sha512"   ? EVP_sha512()
           : name == "sha384" ? EVP_sha384()
           : name == "sha1"   ? EVP_sha1()
                              : EVP_sha256();
}

} // namespace

Hasher::Hasher(std::string_view like)
    : algorithm(like.substr(0, like.find(':'))), context(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
    if (!context || EVP_DigestInit(context.get(), hashFunctionNamed(algorithm)) != 1) {
        throw Error("OpenSSL cannot compute " + algorithm + " digests");
    }
}

void Hasher::add(std::string_view data) {
    EVP_DigestUpdate(context.get(), data.data(), data.size());
}

std::string Hasher::finish() {
    kj::byte bytes[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    EVP_DigestFinal(context.get(), bytes, &size);
    return algorithm + ":" + kj::encodeHex(kj::arrayPtr(bytes, size)).cStr();
}

std::string digestOf(std::string_view data, std::string_view like) {
    Hasher hasher(like);
    hasher.add(data);
    return hasher.finish();
}

} // namespace airlock
