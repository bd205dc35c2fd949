// Blocking HTTP for pulls, on Qt Network. No call outlasts its time limit or a request to stop.
//
// Bodies are streamed, with backpressure on the server while the reader is busy.
#pragma once

#include "engine/image/store.h"

#include <QDeadlineTimer>
#include <QUrl>

#include <memory>

class QNetworkAccessManager;
class QNetworkReply;

namespace airlock {

struct HttpRequest {
    QUrl url;
    QByteArray method = "GET";
    QByteArray accept = "*/*";
    /// Sent to the origin of `url`, and to no other.
    QByteArray authorization;
    /// If set, it is posted as a form, and like `authorization` follows no redirect to another origin.
    QByteArray form;
    /// The first byte that is wanted.
    uint64_t offset = 0;
    /// The Unix socket for a unix+http URL.
    QString socket;
    /// If set, the timeout for connecting and sending the request.
    std::optional<std::chrono::milliseconds> reachTime;
};

/// The server did not answer in time.
class NoAnswer : public ImageUnavailable {
public:
    using ImageUnavailable::ImageUnavailable;
};

class HttpResponse {
public:
    HttpResponse(const Environment& environment, const HttpRequest& request, const PullOptions& options);
    HttpResponse(HttpResponse&&) noexcept;
    ~HttpResponse();

    /// Follows redirects, and returns once the headers are in. Only `insecure` allows plain HTTP.
    /// Throws ImageUnavailable if the server is unreachable or not trusted.
    static HttpResponse fetch(const Environment& environment, HttpRequest request, bool insecure,
                              const PullOptions& options);

    int status() const;
    QUrl url() const;
    /// Repeated headers are joined by commas.
    QByteArray header(const char* name) const;

    /// The next piece of the body; empty at its end.
    std::string read();
    /// The whole body, up to ImageLimits::documentBytes.
    std::string readDocument();

private:
    void await(const std::function<bool()>& condition, QDeadlineTimer deadline);
    std::string read(QDeadlineTimer deadline);
    std::string host() const;
    [[noreturn]] void failToConnect() const;

    const PullOptions* options;
    std::unique_ptr<QNetworkAccessManager> manager;
    /// Owned by `manager`.
    QNetworkReply* reply = nullptr;
};

bool isSameOrigin(const QUrl& one, const QUrl& other);

} // namespace airlock
