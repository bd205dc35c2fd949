#include "engine/route/system_roots.h"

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

} // namespace airlock
