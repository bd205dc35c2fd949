// The proxy and the trusted CAs for registry connections, from the host's environment.
#pragma once

#include "engine/host/environment.h"

#include <QNetworkProxy>
#include <QSslConfiguration>
#include <QUrl>

namespace airlock {

/// By HTTPS_PROXY, HTTP_PROXY and NO_PROXY, in either letter case. As in Docker, loopback is always direct.
QNetworkProxy proxyFor(const QUrl& url, const Environment& environment);

/// Trusts the system's roots, and those in SSL_CERT_FILE.
QSslConfiguration trustOf(const Environment& environment);

} // namespace airlock
