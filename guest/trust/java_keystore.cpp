#include "guest/trust/java_keystore.h"

#include "guest/trust/der.h"
#include "guest/trust/sha1.h"

#include <kj/debug.h>

namespace airlock::guest {
namespace {

using namespace std::string_view_literals;

constexpr auto alias = "airlock"sv;

constexpr auto jksVersion2 = "\xfe\xed\xfe\xed\0\0\0\2"sv;
constexpr size_t jksPrivateKey = 1;
constexpr size_t jksTrustedCertificate = 2;
constexpr size_t jksDateBytes = 8;

constexpr auto dataOid = "\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01"sv;
constexpr auto certificateBagOid = "\x2a\x86\x48\x86\xf7\x0d\x01\x0c\x0a\x01\x03"sv;
constexpr auto x509Oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x16\x01"sv;
constexpr auto friendlyNameOid = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x14"sv;
constexpr auto javaTrustedUsageOid = "\x60\x86\x48\x01\x86\xf9\x66\xad\xca\x7b\x01\x01"sv;
constexpr auto anyUsageOid = "\x55\x1d\x25\x00"sv;

std::string utf16(std::string_view ascii) {
    std::string wide;
    for (const char c : ascii) wide += {'\0', c};
    return wide;
}

bool holds(std::string_view bytes, std::string_view certificate) {
    return !certificate.empty() && bytes.contains(certificate);
}

std::string counted(std::string_view bytes, size_t lengthBytes) {
    return bigEndian(bytes.size(), lengthBytes).append(bytes);
}

std::string_view takeCounted(std::string_view& input, size_t lengthBytes) {
    return takeBytes(input, fromBigEndian(takeBytes(input, lengthBytes)));
}

std::string jksDigest(std::string_view body) {
    return sha1((utf16("changeit") + "Mighty Aphrodite").append(body));
}

/// Steps over one entry, and returns its alias.
std::string_view takeJksEntry(std::string_view& input) {
    const size_t kind = fromBigEndian(takeBytes(input, 4));
    KJ_REQUIRE(kind == jksPrivateKey || kind == jksTrustedCertificate, "unknown entry in a JKS store");
    const auto name = takeCounted(input, 2);
    takeBytes(input, jksDateBytes);
    size_t certificates = 1;
    if (kind == jksPrivateKey) {
        takeCounted(input, 4);
        certificates = fromBigEndian(takeBytes(input, 4));
    }
    for (; certificates > 0; --certificates) {
        takeCounted(input, 2);
        takeCounted(input, 4);
    }
    return name;
}

std::string jksWith(std::string_view store, std::string_view certificate, std::string_view retired) {
    auto rest = store.substr(jksVersion2.size());
    std::string entries = bigEndian(jksTrustedCertificate, 4) + counted(alias, 2) + bigEndian(0, jksDateBytes) +
                          counted("X.509", 2) + counted(certificate, 4);
    size_t count = 1;
    for (size_t left = fromBigEndian(takeBytes(rest, 4)); left > 0; --left) {
        const auto start = rest;
        const auto name = takeJksEntry(rest);
        const auto entry = start.substr(0, start.size() - rest.size());
        if (name == alias || holds(entry, retired)) continue;
        entries += entry;
        ++count;
    }
    KJ_REQUIRE(rest == jksDigest(store.substr(0, store.size() - rest.size())),
               "the store's password is not the default one");
    const auto body = std::string(jksVersion2) + bigEndian(count, 4) + entries;
    return body + jksDigest(body);
}

/// SEQUENCE { type, wrapper { value } }, the shape of nearly everything in PKCS #12.
std::string typed(std::string_view type, der::Tag wrapper, std::string_view value, std::string_view more = "") {
    return der::encode(der::sequence, (der::encode(der::objectId, type) + der::encode(wrapper, value)).append(more));
}

std::string wrapData(std::string_view elements) {
    return typed(dataOid, der::explicitZero, der::encode(der::octetString, der::encode(der::sequence, elements)));
}

std::vector<der::Element> unwrapData(const der::Element& contentInfo) {
    return der::parse(contentInfo.child(1).child(0).content).children();
}

std::string pkcs12With(std::string_view store, std::string_view certificate, std::string_view retired) {
    const auto top = der::parse(store);
    KJ_REQUIRE(top.tag == der::sequence && top.children().size() == 2, "not JKS, nor PKCS #12 without a password");
    const auto name = typed(friendlyNameOid, der::set, der::encode(der::bmpString, utf16(alias)));
    std::string parts;
    for (const auto& part : unwrapData(top.child(1))) {
        if (part.child(0).content != dataOid) {
            parts += part.whole;
            continue;
        }
        std::string kept;
        for (const auto& bag : unwrapData(part)) {
            if (!bag.whole.contains(name) && !holds(bag.whole, retired)) kept += bag.whole;
        }
        if (!kept.empty()) parts += wrapData(kept);
    }
    // Java trusts a certificate as a root only if it carries this attribute.
    const auto trusted = typed(javaTrustedUsageOid, der::set, der::encode(der::objectId, anyUsageOid));
    const auto value = typed(x509Oid, der::explicitZero, der::encode(der::octetString, certificate));
    parts += wrapData(typed(certificateBagOid, der::explicitZero, value, der::encode(der::set, trusted + name)));
    return der::encode(der::sequence, std::string(top.child(0).whole) + wrapData(parts));
}

} // namespace

std::string keystoreWith(std::string_view store, std::string_view certificate, std::string_view retired) {
    if (holds(store, certificate) && !holds(store, retired)) return std::string(store);
    return store.starts_with(jksVersion2) ? jksWith(store, certificate, retired)
                                          : pkcs12With(store, certificate, retired);
}

} // namespace airlock::guest
