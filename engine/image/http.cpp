#include "engine/image/http.h"

#include "engine/base/text.h"
#include "engine/image/route.h"

#include <QEventLoop>
#include <QNetworkAccessManager>
#include <QNetworkReply>
#include <QTimer>

namespace airlock {
namespace {

constexpr qint64 bufferBytes = 1 << 20;
/// The QNetworkReply property that stores why the server's certificate was rejected.
constexpr const char* distrust = "distrust";
constexpr const char* sent = "sent";

int portOf(const QUrl& url) {
    return url.port(url.scheme() == "https" ? 443 : 80);
}

/// Setting the limit makes Qt's network thread read from the connection. Over HTTPS, Qt 6.8 has no protocol handler
/// until the TLS handshake is done, and dereferences null if a proxy's 407 has already bound the request to it.
void limitBuffering(QNetworkReply* reply) {
    const auto limit = [reply] { reply->setReadBufferSize(bufferBytes); };
    if (reply->url().scheme() != "https") return limit();
    QObject::connect(reply, &QNetworkReply::encrypted, reply, limit);
}

void noteCertificateErrors(QNetworkReply* reply) {
    QObject::connect(reply, &QNetworkReply::sslErrors, reply, [reply](const QList<QSslError>& errors) {
        const auto& first = errors.constFirst();
        reply->setProperty(distrust, "issued by \"" + first.certificate().issuerDisplayName() +
                                         "\", is not trusted: " + first.errorString());
    });
}

} // namespace

bool isSameOrigin(const QUrl& one, const QUrl& other) {
    return one.scheme() == other.scheme() && one.host() == other.host() && portOf(one) == portOf(other);
}

HttpResponse::HttpResponse(const Environment& environment, const HttpRequest& request, const PullOptions& options)
    : options(&options), manager(std::make_unique<QNetworkAccessManager>()) {
    QNetworkRequest message(request.url);
    message.setAttribute(QNetworkRequest::RedirectPolicyAttribute, QNetworkRequest::ManualRedirectPolicy);
    // Qt applies backpressure only over HTTP/1.1.
    message.setAttribute(QNetworkRequest::Http2AllowedAttribute, false);
    message.setRawHeader("Accept", request.accept);
    message.setRawHeader("Accept-Encoding", "identity"); // digests are of the bytes as stored
    message.setRawHeader("User-Agent", "airlock");
    if (!request.authorization.isEmpty()) message.setRawHeader("Authorization", request.authorization);
    if (request.offset > 0)
        message.setRawHeader("Range", "bytes=" + QByteArray::number(qulonglong{request.offset}) + "-");
    if (!request.socket.isEmpty()) message.setAttribute(QNetworkRequest::FullLocalServerNameAttribute, request.socket);
    if (request.url.scheme() == "https") message.setSslConfiguration(trustOf(environment));
    manager->setProxy(proxyFor(request.url, environment));

    if (!request.form.isEmpty()) message.setRawHeader("Content-Type", "application/x-www-form-urlencoded");
    reply = !request.form.isEmpty()    ? manager->post(message, request.form)
            : request.method == "HEAD" ? manager->head(message)
                                       : manager->get(message);
    limitBuffering(reply);
    noteCertificateErrors(reply);
    if (request.reachTime) {
        QObject::connect(reply, &QNetworkReply::requestSent, reply,
                         [reply = reply] { reply->setProperty(sent, true); });
        await([this] { return reply->property(sent).isValid() || status() != 0; }, QDeadlineTimer(*request.reachTime));
    }
    await([this] { return status() != 0; }, QDeadlineTimer(options.limits.answerTime));
    if (status() == 0 || status() == 407) failToConnect();
}

HttpResponse::HttpResponse(HttpResponse&&) noexcept = default;
HttpResponse::~HttpResponse() = default;

HttpResponse HttpResponse::fetch(const Environment& environment, HttpRequest request, bool insecure,
                                 const PullOptions& options) {
    for (int hops = 0; hops <= ImageLimits::redirects; ++hops) {
        const auto scheme = request.url.scheme();
        if (scheme != "https" && !(insecure && scheme == "http")) {
            throw Error("the registry points to " +
                        printable(request.url.toString(QUrl::RemoveQuery | QUrl::RemoveUserInfo).toStdString()) +
                        ", which is not HTTPS. Only vm.image.insecure allows plain HTTP.");
        }
        HttpResponse response(environment, request, options);
        const auto location = response.header("Location");
        if (response.status() / 100 != 3 || location.isEmpty()) return response;
        const auto next = request.url.resolved(QUrl::fromEncoded(location));
        if (!isSameOrigin(next, request.url)) request.authorization = request.form = {};
        request.url = next;
    }
    throw Error("the registry redirects more than " + std::to_string(ImageLimits::redirects) + " times");
}

void HttpResponse::await(const std::function<bool()>& condition, QDeadlineTimer deadline) {
    for (;;) {
        if (options->stop.stop_requested()) throw Cancelled();
        if (condition() || reply->isFinished()) return;
        if (deadline.hasExpired()) {
            throw NoAnswer(host() + " does not answer in time. Check the network, and try again.");
        }
        QEventLoop loop;
        for (const auto signal :
             {&QNetworkReply::metaDataChanged, &QNetworkReply::requestSent, &QNetworkReply::finished}) {
            QObject::connect(reply, signal, &loop, &QEventLoop::quit);
        }
        QObject::connect(reply, &QIODevice::readyRead, &loop, &QEventLoop::quit);
        QTimer timer;
        timer.callOnTimeout(&loop, &QEventLoop::quit);
        timer.start(static_cast<int>(deadline.remainingTime()));
        const std::stop_callback wake(
            options->stop, [&loop] { QMetaObject::invokeMethod(&loop, &QEventLoop::quit, Qt::QueuedConnection); });
        loop.exec();
    }
}

std::string HttpResponse::host() const {
    return printable(url().adjusted(QUrl::RemoveUserInfo).authority().toStdString());
}

void HttpResponse::failToConnect() const {
    if (const auto reason = reply->property(distrust); reason.isValid()) {
        throw ImageUnavailable("the certificate of " + host() + ", " + printable(reason.toString().toStdString()) +
                               ". To trust its issuer, set SSL_CERT_FILE to a PEM file with the issuer's certificate.");
    }
    std::string advice = "Check the name and the network.";
    if (manager->proxy().type() != QNetworkProxy::NoProxy) {
        advice = "Check the proxy " + printable(manager->proxy().hostName().toStdString()) +
                 ", or exempt the host in NO_PROXY.";
    } else if (reply->error() == QNetworkReply::SslHandshakeFailedError) {
        advice = "If it serves plain HTTP, set insecure = true under [vm.image].";
    }
    throw ImageUnavailable("cannot reach " + host() + ": " + printable(reply->errorString().toStdString()) + ". " +
                           advice);
}

int HttpResponse::status() const {
    return reply->attribute(QNetworkRequest::HttpStatusCodeAttribute).toInt();
}

QUrl HttpResponse::url() const {
    return reply->url();
}

QByteArray HttpResponse::header(const char* name) const {
    return reply->rawHeader(name);
}

std::string HttpResponse::read(QDeadlineTimer deadline) {
    await([this] { return reply->bytesAvailable() > 0; }, deadline);
    std::string piece(std::min(reply->bytesAvailable(), bufferBytes), '\0');
    if (!piece.empty()) piece.resize(std::max<qint64>(0, reply->read(piece.data(), piece.size())));
    if (piece.empty() && status() / 100 == 2 && reply->error() != QNetworkReply::NoError) {
        throw ImageUnavailable("the download from " + host() + " was interrupted. Try again.");
    }
    return piece;
}

std::string HttpResponse::read() {
    return read(QDeadlineTimer(options->limits.stallTime));
}

std::string HttpResponse::readDocument() {
    const QDeadlineTimer deadline(options->limits.answerTime);
    std::string document;
    for (std::string piece; !(piece = read(deadline)).empty();) {
        document += piece;
        if (document.size() > ImageLimits::documentBytes) {
            throw Error(host() + " sent a document larger than the limit of " + formatSize(ImageLimits::documentBytes));
        }
    }
    return document;
}

} // namespace airlock
