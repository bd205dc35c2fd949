#include "guest/trust/trust_stores.h"

#include "guest/trust/certificate.h"
#include "guest/trust/java_keystore.h"
#include "guest/trust/root_directory.h"

#include <kj/debug.h>

#include <array>
#include <set>

namespace airlock::guest {
namespace {

using Path = RootDirectory::Path;

/// The CA alone. It also records which CA the stores hold.
constexpr const char* certificatePath = "/etc/airlock/ca.crt";
/// A symlink to the system's bundle, so that the variables have the same value on every distribution.
constexpr const char* bundleLink = "/etc/airlock/bundle.crt";

/// The first is created for images that have no bundle.
constexpr std::array systemBundles{
    "/etc/ssl/certs/ca-certificates.crt",                      // Debian, Ubuntu, Alpine
    "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",       // RHEL, Fedora
    "/etc/pki/tls/certs/ca-bundle.crt",                        //
    "/etc/ssl/ca-bundle.pem",                                  // openSUSE
    "/var/lib/ca-certificates/ca-bundle.pem",                  //
    "/etc/ca-certificates/extracted/tls-ca-bundle.pem",        // Arch
    "/etc/ssl/cert.pem",                                       // Alpine, LibreSSL
    "/etc/pki/ca-trust/extracted/openssl/ca-bundle.trust.crt", // RHEL's OpenSSL
};

/// Where tools such as update-ca-certificates look for anchors. Installers detect the distribution by these
/// directories, so each is created only if its `marker` path exists.
struct AnchorDirectory {
    const char* marker;
    const char* directory;
};
constexpr std::array anchorDirectories{
    AnchorDirectory{"/", "/usr/local/share/ca-certificates"},
    AnchorDirectory{"/etc/pki/ca-trust", "/etc/pki/ca-trust/source/anchors"},
    AnchorDirectory{"/etc/pki/tls/certs/ca-bundle.crt", "/etc/pki/ca-trust/source/anchors"},
    AnchorDirectory{"/etc/pki/trust", "/etc/pki/trust/anchors"},
    AnchorDirectory{"/etc/ssl/ca-bundle.pem", "/etc/pki/trust/anchors"},
    AnchorDirectory{"/etc/ca-certificates/extracted", "/etc/ca-certificates/trust-source/anchors"},
};

constexpr const char* hashedDirectory = "/etc/ssl/certs";

/// certifi.where() ignores all environment variables.
constexpr std::array certifiBundles{
    "/usr/lib/python3*/*-packages/certifi/cacert.pem",
    "/usr/local/lib/python3*/*-packages/certifi/cacert.pem",
    "/opt/*/lib/python3*/site-packages/certifi/cacert.pem",
};

constexpr std::array javaStores{
    "/etc/ssl/certs/java/cacerts",
    "/etc/pki/ca-trust/extracted/java/cacerts",
    "/var/lib/ca-certificates/java-cacerts",
    "/usr/lib/jvm/*/lib/security/cacerts",
    "/usr/lib/jvm/*/jre/lib/security/cacerts",
    "/usr/java/*/lib/security/cacerts",
    "/usr/local/*jdk*/lib/security/cacerts",
    "/usr/local/*jdk*/jre/lib/security/cacerts",
    "/usr/local/sdkman/candidates/java/*/lib/security/cacerts",
    "/opt/*/lib/security/cacerts",
    "/opt/java/*/lib/security/cacerts",
    "/opt/java/*/jre/lib/security/cacerts",
};

/// These add to a runtime's own roots.
constexpr std::array certificateVariables{"NODE_EXTRA_CA_CERTS", "DENO_CERT"};
/// These replace them.
constexpr std::array bundleVariables{
    "SSL_CERT_FILE",     "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE",
    "PIP_CERT",          "GIT_SSL_CAINFO", "CARGO_HTTP_CAINFO",
    "NIX_SSL_CERT_FILE", "AWS_CA_BUNDLE",  "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH",
};

template <typename Step>
void attempt(const Path& store, Step step) {
    KJ_IF_MAYBE (failure, kj::runCatchingExceptions(step)) {
        KJ_LOG(WARNING, "cannot add the project's CA", store.c_str(), failure->getDescription());
    }
}

class Installer {
public:
    Installer(const std::string& directory, Certificate certificate)
        : root(directory), current(std::move(certificate)) {}

    void run() {
        attempt(certificatePath, [this] {
            const auto last = Certificate::fromPem(root.read(certificatePath).value_or(""));
            if (last && last->der != current.der) retired = *last;
        });
        addToSystemBundles();
        for (const auto& anchors : anchorDirectories) {
            attempt(anchors.directory, [&] {
                if (root.has(anchors.marker)) root.write(Path(anchors.directory) / "airlock.crt", current.pem);
            });
        }
        attempt(hashedDirectory, [this] { linkByHash(); });
        for (const char* pattern : certifiBundles) addToEach(pattern, &Installer::bundleWithCertificate);
        for (const char* pattern : javaStores) addToEach(pattern, &Installer::keystoreWithCertificate);
        // Last, so that after an interruption the next boot still knows which CA to take out.
        attempt(certificatePath, [this] { root.write(certificatePath, current.pem); });
    }

private:
    using Edit = std::string (Installer::*)(std::string) const;

    void addToSystemBundles() {
        std::vector<Path> bundles;
        for (const char* path : systemBundles) {
            for (auto& bundle : addToEach(path, &Installer::bundleWithCertificate)) bundles.push_back(bundle);
        }
        attempt(bundleLink, [&] {
            if (bundles.empty() && !root.has(systemBundles[0])) {
                root.write(systemBundles[0], current.pem);
                bundles.emplace_back(systemBundles[0]);
            }
            if (!bundles.empty()) return root.link(bundleLink, bundles.front());
            // The system's bundle cannot be changed, so the variables get a copy that can.
            root.unlink(bundleLink);
            root.write(bundleLink, bundleWithCertificate(root.read(systemBundles[0]).value_or("")));
        });
    }

    /// Returns the stores that it found for the first time, and that now hold the CA.
    std::vector<Path> addToEach(const char* pattern, Edit edit) {
        std::vector<Path> found;
        attempt(pattern, [&] { found = root.matching(pattern); });
        std::vector<Path> done;
        for (const auto& path : found) {
            attempt(path, [&] {
                if (!seen.insert(root.resolve(path)).second) return;
                const auto before = root.read(path);
                KJ_REQUIRE(before.has_value(), "not a regular file");
                if (const auto after = (this->*edit)(*before); after != *before) root.write(path, after);
                done.push_back(path);
            });
        }
        return done;
    }

    std::string bundleWithCertificate(std::string bundle) const {
        while (!retired.pem.empty() && bundle.contains(retired.pem)) {
            bundle.erase(bundle.find(retired.pem), retired.pem.size());
        }
        // From the end, where it usually is.
        if (bundle.rfind(current.pem) != std::string::npos) return bundle;
        if (!bundle.empty() && !bundle.ends_with('\n')) bundle += '\n';
        return bundle + current.pem;
    }

    std::string keystoreWithCertificate(std::string store) const {
        return keystoreWith(store, current.der, retired.der);
    }

    /// HASH.0, or the first number after it that no other CA with this subject has.
    Path hashedName(const Certificate& certificate) const {
        for (int number = 0;; ++number) {
            auto path = Path(hashedDirectory) / (certificate.subjectHash + "." + std::to_string(number));
            if (!root.has(path) || root.linkTarget(path) == certificatePath || root.read(path) == current.pem) {
                return path;
            }
        }
    }

    void linkByHash() const {
        if (!retired.der.empty() && root.has(hashedName(retired))) root.unlink(hashedName(retired));
        const auto path = hashedName(current);
        if (!root.has(path)) root.link(path, certificatePath);
    }

    RootDirectory root;
    Certificate current;
    Certificate retired; // empty unless the CA has changed
    std::set<Path> seen;
};

} // namespace

void installCertificate(std::string_view pem, const std::string& root) {
    auto certificate = Certificate::fromPem(pem);
    if (certificate) return Installer(root, std::move(*certificate)).run();
    KJ_LOG(WARNING, "the project's CA is not a PEM certificate, and is not installed");
}

std::vector<std::string> trustEnvironment(const std::string& root) {
    std::vector<std::string> variables;
    // A variable that names a missing file would break TLS altogether.
    const auto offer = [&](const auto& names, const char* path) {
        attempt(path, [&] {
            if (!RootDirectory(root).has(path)) return;
            for (const char* name : names) variables.push_back(std::string(name) + "=" + path);
        });
    };
    offer(certificateVariables, certificatePath);
    offer(bundleVariables, bundleLink);
    return variables;
}

} // namespace airlock::guest
