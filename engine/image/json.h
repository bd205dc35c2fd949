// Between Qt's JSON and the standard library's strings.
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

/// Empty unless `value` is a string.
inline std::string stringIn(const QJsonValue& value) {
    return value.toString().toStdString();
}

inline std::vector<std::string> stringsIn(const QJsonValue& value) {
    std::vector<std::string> strings;
    for (const auto& item : value.toArray()) strings.push_back(stringIn(item));
    return strings;
}

} // namespace airlock
