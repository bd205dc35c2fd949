#include "engine/bridge/sign_in/token_request.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"

namespace airlock {

TokenRequest TokenRequest::parse(std::string_view body, bool isJson) {
    TokenRequest request{.isJson = isJson};
    const auto bytes = QByteArrayView(body).toByteArray();
    if (isJson) {
        const auto document = QJsonDocument::fromJson(bytes);
        if (!document.isObject()) throw Error("the body is not a JSON object");
        const auto object = document.object();
        for (auto member = object.begin(); member != object.end(); ++member) {
            if (member->isNull()) continue;
            if (!member->isString()) throw Error("a field is not a string");
            request.fields[member.key().toStdString()] = stringIn(*member);
        }
        return request;
    }
    const auto decoded = [](QByteArray text) { return text.replace('+', ' ').percentDecoded().toStdString(); };
    for (const auto& pair : bytes.split('&')) {
        if (pair.isEmpty()) continue;
        const auto equals = pair.contains('=') ? pair.indexOf('=') : pair.size();
        if (!request.fields.emplace(decoded(pair.left(equals)), decoded(pair.mid(equals + 1))).second)
            throw Error("a field is given twice");
    }
    return request;
}

std::string TokenRequest::basicClientId() const {
    auto id = QByteArray::fromStdString(basicCredentials.substr(0, basicCredentials.find(':')));
    return id.replace('+', ' ').percentDecoded().toStdString();
}

std::string TokenRequest::body() const {
    const auto encoded = [](const std::string& text) {
        return QByteArray::fromStdString(text).toPercentEncoding().toStdString();
    };
    QJsonObject object;
    std::vector<std::string> pairs;
    for (const auto& [name, value] : fields) {
        object[QString::fromStdString(name)] = QString::fromStdString(value);
        pairs.push_back(encoded(name) + "=" + encoded(value));
    }
    return isJson ? jsonLine(object) : join(pairs, "&");
}

} // namespace airlock
