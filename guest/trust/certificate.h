// One X.509 certificate, in the forms that trust stores want.
#pragma once

#include <optional>
#include <string>

namespace airlock::guest {

struct Certificate {
    /// The first certificate in `text`, or nothing if there is no complete one.
    static std::optional<Certificate> fromPem(std::string_view text);

    std::string der;
    /// As OpenSSL and p11-kit write it, so that it is found again in a bundle that they rebuilt.
    std::string pem;
    /// The name under which OpenSSL looks for it in a directory: `openssl x509 -subject_hash`.
    std::string subjectHash;
};

} // namespace airlock::guest
