// The project's certificate authority, which the guest trusts, and the certificates that it issues.
//
// Its key never leaves the host. The chains pass strict verification, and stay valid if the guest's clock is up to two
// days off.
#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <memory>
#include <string>

struct x509_st;
struct evp_pkey_st;

namespace airlock {

struct Credentials {
    std::shared_ptr<x509_st> certificate;
    std::shared_ptr<evp_pkey_st> key;

    std::string certificatePem() const;
    std::string keyPem() const;
};

class CertificateAuthority {
public:
    using Time = std::chrono::system_clock::time_point;

    /// Reads ca.json, or creates it with mode 0600. Throws Error for a damaged file, and leaves it unchanged.
    static CertificateAuthority loadOrCreate(const std::filesystem::path& file);

    /// The root certificate that the guest must trust.
    std::string certificatePem() const { return root.certificatePem(); }

    /// A server's certificate for a canonical host. It is cached, and renewed well before it expires.
    Credentials leafFor(const std::string& host, Time now = std::chrono::system_clock::now());

private:
    explicit CertificateAuthority(Credentials root) : root(std::move(root)) {}

    struct Leaf {
        std::shared_ptr<x509_st> certificate;
        Time issued;
        Time used;
    };
    Credentials root;
    /// All leaves share it, and it is never stored.
    std::shared_ptr<evp_pkey_st> leafKey;
    std::map<std::string, Leaf> leaves;
};

} // namespace airlock
