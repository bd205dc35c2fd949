#include "app/dashboard/har.h"

#include "app/dashboard/wording.h"
#include "engine/base/json.h"

#include <QDateTime>
#include <QTimeZone>
#include <QUrlQuery>

namespace airlock {
namespace {

double milliseconds(std::chrono::microseconds time) {
    return static_cast<double>(time.count()) / 1000;
}

QString valueOf(const RequestEvent::Fields& fields, QLatin1StringView wanted) {
    for (const auto& [name, value] : fields) {
        if (qt(name).compare(wanted, Qt::CaseInsensitive) == 0) return qt(value);
    }
    return "";
}

/// What a request and a response have in common.
QJsonObject messageOf(const RequestEvent& request, const RequestEvent::Fields& fields, uint64_t bodyBytes) {
    QJsonArray headers;
    for (const auto& [name, value] : masked(fields))
        headers.append(QJsonObject{{"name", qt(name)}, {"value", qt(value)}});
    return {{"httpVersion", qt(request.protocol)},
            {"cookies", QJsonArray()},
            {"headers", headers},
            {"headersSize", -1},
            {"bodySize", static_cast<qint64>(bodyBytes)}};
}

QJsonObject entryOf(const RequestEvent& event) {
    auto request = messageOf(event, event.headers, event.bytesSent);
    request["method"] = qt(event.method);
    request["url"] = qt(urlOf(event.tls, event.host, event.port, event.target));
    QJsonArray query;
    for (const auto& [name, value] : QUrlQuery(qt(event.target).section('?', 1)).queryItems())
        query.append(QJsonObject{{"name", name}, {"value", value}});
    request["queryString"] = query;
    if (!event.requestBody.empty()) {
        request["postData"] = QJsonObject{{"mimeType", valueOf(event.headers, QLatin1StringView("content-type"))},
                                          {"text", qt(event.requestBody)}};
    }

    auto response = messageOf(event, event.responseHeaders, event.bytesReceived);
    response["status"] = static_cast<int>(event.status);
    response["statusText"] = "";
    response["redirectURL"] = valueOf(event.responseHeaders, QLatin1StringView("location"));
    QJsonObject content{{"size", static_cast<qint64>(event.bytesReceived)},
                        {"mimeType", valueOf(event.responseHeaders, QLatin1StringView("content-type"))}};
    if (!event.responseBody.empty()) content["text"] = qt(event.responseBody);
    response["content"] = content;

    const auto began = std::chrono::floor<std::chrono::milliseconds>(event.began).time_since_epoch().count();
    return {{"startedDateTime", QDateTime::fromMSecsSinceEpoch(began, QTimeZone::UTC).toString(Qt::ISODateWithMs)},
            {"time", milliseconds(event.duration)},
            {"request", request},
            {"response", response},
            {"cache", QJsonObject()},
            {"timings", QJsonObject{{"send", 0},
                                    {"wait", milliseconds(event.timeToReply)},
                                    {"receive", milliseconds(event.duration - event.timeToReply)}}},
            {"comment", qt(std::string(resultOf(event)) + ", by " + deciderOf(event))}};
}

} // namespace

std::string toHar(const std::vector<std::shared_ptr<const RequestEvent>>& requests) {
    QJsonArray entries;
    for (auto request = requests.rbegin(); request != requests.rend(); ++request) entries.append(entryOf(**request));
    const QJsonObject creator{{"name", "airlock"}, {"version", AIRLOCK_VERSION}};
    return jsonText({{"log", QJsonObject{{"version", "1.2"}, {"creator", creator}, {"entries", entries}}}});
}

} // namespace airlock
