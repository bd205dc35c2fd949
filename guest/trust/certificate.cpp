#include "guest/trust/certificate.h"

#include "guest/trust/der.h"
#include "guest/trust/sha1.h"

#include <kj/encoding.h>
#include <kj/exception.h>

#include <algorithm>
#include <cctype>

namespace airlock::guest {
namespace {

constexpr std::string_view beginLine = "-----BEGIN CERTIFICATE-----";
constexpr std::string_view endLine = "-----END CERTIFICATE-----";
constexpr size_t pemColumns = 64;

kj::ArrayPtr<const kj::byte> bytesOf(std::string_view text) {
    return kj::arrayPtr(text.data(), text.size()).asBytes();
}

std::string toPem(std::string_view der) {
    const std::string base64 = kj::encodeBase64(bytesOf(der)).cStr();
    auto pem = std::string(beginLine) + '\n';
    for (size_t at = 0; at < base64.size(); at += pemColumns) pem += base64.substr(at, pemColumns) + '\n';
    return pem.append(endLine) + '\n';
}

/// Text is compared as UTF-8 in lower case, with single spaces and none at either end.
std::string canonical(const der::Element& value) {
    if (value.tag != der::utf8String && value.tag != der::printableString && value.tag != der::ia5String) {
        return std::string(value.whole);
    }
    std::string text;
    for (const unsigned char c : value.content) {
        if (std::isspace(c) == 0) {
            text += static_cast<char>(std::tolower(c));
        } else if (!text.empty() && text.back() != ' ') {
            text += ' ';
        }
    }
    if (text.ends_with(' ')) text.pop_back();
    return der::encode(der::utf8String, text);
}

std::string hashSubject(std::string_view certificate) {
    const auto fields = der::parse(certificate).child(0);
    const bool hasVersion = fields.child(0).tag == der::explicitZero;
    std::string name;
    for (const auto& part : fields.child(hasVersion ? 5 : 4).children()) {
        std::string attributes;
        for (const auto& pair : part.children()) {
            attributes += der::encode(der::sequence, std::string(pair.child(0).whole) + canonical(pair.child(1)));
        }
        name += der::encode(der::set, attributes);
    }
    auto prefix = sha1(name).substr(0, 4);
    std::ranges::reverse(prefix);
    return kj::encodeHex(bytesOf(prefix)).cStr();
}

} // namespace

std::optional<Certificate> Certificate::fromPem(std::string_view text) {
    const size_t begin = text.find(beginLine);
    const size_t end = text.find(endLine, begin);
    if (end == std::string_view::npos || end < begin + beginLine.size()) return std::nullopt;
    const auto decoded = kj::decodeBase64({text.data() + begin + beginLine.size(), text.data() + end});
    Certificate certificate{.der = {decoded.begin(), decoded.end()}};
    const auto damage = kj::runCatchingExceptions([&] { certificate.subjectHash = hashSubject(certificate.der); });
    if (decoded.hadErrors || damage != nullptr) return std::nullopt;
    certificate.pem = toPem(certificate.der);
    return certificate;
}

} // namespace airlock::guest
