// Converts between JSON and structs that name their fields in a `visitFields` function. For source files only.
//
// A field that the JSON lacks keeps its default, so fields can be added. Text may hold any bytes. An enum needs a
// `namesOf` function, and a name that it does not know is an Error.
#pragma once

#include "engine/base/error.h"
#include "engine/base/json.h"

#include <algorithm>
#include <filesystem>
#include <utility>

namespace airlock {

template <typename Value>
QJsonValue toJson(const Value& value) {
    if constexpr (std::is_same_v<Value, bool>) {
        return value;
    } else if constexpr (std::is_enum_v<Value>) {
        return qt(namesOf(value)[std::to_underlying(value)]);
    } else if constexpr (std::is_integral_v<Value>) {
        return static_cast<qint64>(value);
    } else if constexpr (std::is_convertible_v<Value, std::string>) {
        return storable(std::string(value));
    } else if constexpr (std::ranges::range<Value>) {
        QJsonArray array;
        for (const auto& item : value) array.append(toJson(item));
        return array;
    } else {
        QJsonObject object;
        value.visitFields(
            [&](const char* name, const auto& field) { object[QLatin1StringView(name)] = toJson(field); });
        return object;
    }
}

template <typename Value>
void fromJson(const QJsonValue& json, Value& value) {
    if (json.isUndefined()) return;
    if constexpr (std::is_same_v<Value, bool>) {
        value = json.toBool();
    } else if constexpr (std::is_enum_v<Value>) {
        const auto names = namesOf(value);
        const auto found = std::ranges::find(names, stringIn(json));
        if (found == names.end()) throw Error("unknown value \"" + stringIn(json) + "\"");
        value = static_cast<Value>(found - names.begin());
    } else if constexpr (std::is_integral_v<Value>) {
        value = static_cast<Value>(json.toInteger());
    } else if constexpr (std::is_convertible_v<Value, std::string>) {
        value = storedBytesIn(json);
    } else if constexpr (std::ranges::range<Value>) {
        value.clear();
        for (const auto& item : json.toArray()) fromJson(item, value.emplace_back());
    } else {
        const auto object = json.toObject();
        value.visitFields([&](const char* name, auto& field) { fromJson(object[QLatin1StringView(name)], field); });
    }
}

} // namespace airlock
