// Between Qt's JSON and the standard library's strings. For source files only: Qt's headers are heavy.
#pragma once

#include <QJsonArray>
#include <QJsonDocument>
#include <QJsonObject>

#include <string>
#include <vector>

namespace airlock {

/// Empty unless `text` is a JSON object.
inline QJsonObject jsonObjectIn(const std::string& text) {
    return QJsonDocument::fromJson(QByteArray::fromStdString(text)).object();
}

inline std::string jsonText(const QJsonObject& object) {
    return QJsonDocument(object).toJson().toStdString();
}

/// Without any line break.
inline std::string jsonLine(const QJsonObject& object) {
    return QJsonDocument(object).toJson(QJsonDocument::Compact).toStdString();
}

inline QString qt(std::string_view text) {
    return QString::fromUtf8(text);
}

/// Empty unless `value` is a string.
inline std::string stringIn(const QJsonValue& value) {
    return value.toString().toStdString();
}

/// For bytes that need not be UTF-8, such as a path. Those past ASCII, control codes and "%" are percent-encoded.
inline QString storable(std::string_view bytes) {
    return QByteArrayView(bytes).toByteArray().toPercentEncoding(R"( !"#$&'()*+,/:;<=>?@[\]^`{|})");
}

/// The reverse of storable().
inline std::string storedBytesIn(const QJsonValue& value) {
    return QByteArray::fromPercentEncoding(value.toString().toUtf8()).toStdString();
}

inline std::vector<std::string> stringsIn(const QJsonValue& value) {
    std::vector<std::string> strings;
    for (const auto& item : value.toArray()) strings.push_back(stringIn(item));
    return strings;
}

inline QJsonArray arrayOf(const std::vector<std::string>& strings) {
    QJsonArray array;
    for (const auto& text : strings) array.append(qt(text));
    return array;
}

} // namespace airlock
