#include "engine/image/route.h"

#include "engine/host/files.h"
#include "engine/image/store.h"

#include <QHostAddress>
#include <QSslCertificate>

#include <unistd.h>

namespace airlock {
namespace {

/// Debian and Arch; Fedora; SUSE; Alpine and macOS.
constexpr const char* systemBundles[] = {"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt",
                                         "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"};

QString setting(const Environment& environment, const QString& name) {
    for (const auto& spelling : {name, name.toLower()}) {
        const auto value = QString::fromStdString(environment.get(spelling.toStdString()).value_or("")).trimmed();
        if (!value.isEmpty()) return value;
    }
    return {};
}

bool exempts(QString entry, const QUrl& url) {
    if (entry == "*") return true;
    const QHostAddress address(url.host());
    if (entry.contains('/')) return address.isInSubnet(QHostAddress::parseSubnet(entry));
    if (const QHostAddress exact(entry); !exact.isNull()) return exact == address;
    while (entry.startsWith('*') || entry.startsWith('.')) entry.remove(0, 1);
    const QUrl pattern("//" + entry);
    const int port = url.port(url.scheme() == "https" ? 443 : 80);
    return !pattern.host().isEmpty() && pattern.port(port) == port && ("." + url.host()).endsWith("." + pattern.host());
}

QList<QSslCertificate> certificatesIn(const std::string& file) {
    auto pem = QByteArray::fromStdString(readFile(file, ImageLimits::documentBytes).value_or(""));
    return QSslCertificate::fromData(pem);
}

} // namespace

QNetworkProxy proxyFor(const QUrl& url, const Environment& environment) {
    const auto variable = url.scheme().toUpper() + "_PROXY";
    const auto value = setting(environment, variable);
    if (value.isEmpty() || url.host() == "localhost" || QHostAddress(url.host()).isLoopback()) {
        return QNetworkProxy::NoProxy;
    }
    for (const auto& entry : setting(environment, "NO_PROXY").replace(',', ' ').split(' ', Qt::SkipEmptyParts)) {
        if (exempts(entry, url)) return QNetworkProxy::NoProxy;
    }
    const QUrl proxy(value.contains("://") ? value : "http://" + value);
    if (proxy.scheme() != "http" || proxy.host().isEmpty()) { // the value may hold a password, so it is not shown
        throw ImageUnavailable(variable.toStdString() + " must have the form http://[USER:PASSWORD@]HOST:PORT");
    }
    return {QNetworkProxy::HttpProxy, proxy.host(), static_cast<quint16>(proxy.port(80)), proxy.userName(),
            proxy.password()};
}

QSslConfiguration trustOf(const Environment& environment) {
    QList<QSslCertificate> roots;
    for (const char* bundle : systemBundles) {
        if (roots.isEmpty() && access(bundle, R_OK) == 0) roots = certificatesIn(bundle);
    }
    if (roots.isEmpty()) roots = QSslConfiguration::systemCaCertificates();
    if (const auto file = environment.get("SSL_CERT_FILE").value_or(""); !file.empty()) {
        const auto added = certificatesIn(file);
        if (added.isEmpty()) {
            throw ImageUnavailable("SSL_CERT_FILE names " + file + ", which is missing or holds no PEM certificate");
        }
        roots += added;
    }
    auto trust = QSslConfiguration::defaultConfiguration();
    trust.setCaCertificates(roots);
    return trust;
}

} // namespace airlock
