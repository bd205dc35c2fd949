// The user's npm settings: ~/.npmrc, and the npm_config_* variables, which override it.
//
// A project's .npmrc is never read, since a clone or the guest may have written it. No message shows a credential.
#pragma once

#include "engine/host/environment.h"

#include <QUrl>

namespace airlock {

class NpmSettings {
public:
    explicit NpmSettings(const Environment& environment);
    /// With another default registry than the build's.
    NpmSettings(const Environment& environment, QUrl defaultRegistry);

    /// The URL ends in a slash and contains no credentials.
    QUrl registryFor(const std::string& package) const;

    /// Where to download the tarball at `address`, from the package's metadata. Mirrors often leave the default
    /// registry's host in that address.
    QUrl tarballUrl(const std::string& package, const std::string& address) const;

    /// The Authorization header for a request about `package`. Empty if no credential is meant for `url`.
    QByteArray authorizationFor(const std::string& package, const QUrl& url) const;

    /// The environment, with npm's proxy and CA settings in the variables that HttpResponse reads.
    Environment networkEnvironment() const;

    /// What to do when `url` refuses a request, as a sentence.
    std::string loginAdvice(const QUrl& url) const;

private:
    struct Setting {
        std::string value;
        /// The file or the variable, for messages.
        std::string source;
        /// A variable that the value refers to, and that is not set.
        std::string unsetVariable;
    };

    void readUserConfig();
    Setting expand(const std::string& text, const std::string& source) const;
    /// Empty if it is not set, or refers to a variable that is not.
    std::string valueOf(const std::string& key) const;
    QUrl configuredRegistry(const std::string& package) const;
    QByteArray authorizationAt(const std::string& prefix) const;
    QByteArray authorizationByPrefix(const QUrl& url) const;

    Environment environment;
    QUrl defaultRegistry;
    std::filesystem::path userConfig;
    std::map<std::string, Setting> settings;
};

} // namespace airlock
