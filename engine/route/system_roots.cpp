#include "engine/route/system_roots.h"

#ifdef __APPLE__
#include <QSslCertificate>
#include <QSslConfiguration>
#endif

#include <unistd.h>

namespace airlock {

std::optional<std::string> systemRootBundle() {
    // Debian, Arch and Alpine; Fedora and RHEL; SUSE; macOS and the BSDs.
    for (const char* bundle :
         {"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
          "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"}) {
        if (access(bundle, R_OK) == 0) return bundle;
    }
    return std::nullopt;
}

std::vector<std::string> keychainRoots() {
    std::vector<std::string> roots;
#ifdef __APPLE__
    // Qt honours the trust settings of the user, the administrator and the system.
    for (const auto& root : QSslConfiguration::systemCaCertificates()) roots.push_back(root.toDer().toStdString());
#endif
    return roots;
}

} // namespace airlock
