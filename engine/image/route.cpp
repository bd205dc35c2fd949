#include "engine/image/route.h"

#include "engine/base/files.h"
#include "engine/image/store.h"
#include "engine/route/corporate_proxy.h"
#include "engine/route/system_roots.h"

#include <QHostAddress>
#include <QSslCertificate>

namespace airlock {
namespace {

QList<QSslCertificate> certificatesIn(const std::string& file) {
    auto pem = QByteArray::fromStdString(readFile(file, ImageLimits::documentBytes).value_or(""));
    return QSslCertificate::fromData(pem);
}

} // namespace

QNetworkProxy proxyFor(const QUrl& url, const Environment& environment) {
    const bool secure = url.scheme() == "https";
    const auto proxy = CorporateProxy::from(environment, secure ? "HTTPS_PROXY" : "HTTP_PROXY");
    const auto host = canonicalHost(url.host(QUrl::FullyEncoded).toStdString()).value_or("");
    if (!proxy || host == "localhost" || QHostAddress(url.host()).isLoopback() ||
        !proxy->serves(host, url.port(secure ? 443 : 80))) {
        return QNetworkProxy::NoProxy;
    }
    if (proxy->host.empty())
        throw ImageUnavailable(proxy->variable + " must have the form http://[USER:PASSWORD@]HOST:PORT");
    const auto login = QString::fromStdString(proxy->login);
    return {QNetworkProxy::HttpProxy, QString::fromStdString(proxy->host), proxy->port, login.section(':', 0, 0),
            login.section(':', 1)};
}

QSslConfiguration trustOf(const Environment& environment) {
    const auto bundle = systemRootBundle();
    auto roots = bundle ? certificatesIn(*bundle) : QSslConfiguration::systemCaCertificates();
    for (const auto& root : keychainRoots()) roots.emplace_back(QByteArray::fromStdString(root), QSsl::Der);
    if (const auto file = environment.get("SSL_CERT_FILE").value_or(""); !file.empty()) {
        const auto added = certificatesIn(file);
        if (added.isEmpty()) {
            throw ImageUnavailable("SSL_CERT_FILE names " + file + ", which is missing or contains no PEM certificate");
        }
        roots += added;
    }
    auto trust = QSslConfiguration::defaultConfiguration();
    trust.setCaCertificates(roots);
    return trust;
}

} // namespace airlock
