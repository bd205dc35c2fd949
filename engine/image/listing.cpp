#include "engine/image/listing.h"

#include "engine/base/error.h"

#include <QDataStream>
#include <QFile>

namespace airlock {
namespace {

void put(QDataStream& stream, const std::string& text) {
    stream << QByteArray::fromStdString(text);
}

template <typename Value>
Value take(QDataStream& stream) {
    Value value{};
    stream >> value;
    return value;
}

std::string takeString(QDataStream& stream) {
    return take<QByteArray>(stream).toStdString();
}

} // namespace

void saveListing(const Listing& listing, const std::filesystem::path& file) {
    QFile device(file);
    const bool opened = device.open(QIODevice::WriteOnly | QIODevice::NewOnly);
    QDataStream stream(&device);
    stream.setVersion(QDataStream::Qt_6_0);
    stream << quint64{listing.size()};
    for (const auto& [path, entry] : listing) {
        put(stream, path);
        stream << entry.kind << entry.opaque << entry.mode << entry.uid << entry.gid << qint64{entry.modified}
               << quint64{entry.size};
        put(stream, entry.target);
        stream << quint64{entry.attributes.size()};
        for (const auto& [name, value] : entry.attributes) {
            put(stream, name);
            put(stream, value);
        }
    }
    if (!opened || stream.status() != QDataStream::Ok || !device.flush()) {
        throw Error("cannot write " + file.string() + ": " + device.errorString().toStdString());
    }
}

Listing loadListing(const std::filesystem::path& file) {
    QFile device(file);
    const bool opened = device.open(QIODevice::ReadOnly);
    QDataStream stream(&device);
    stream.setVersion(QDataStream::Qt_6_0);
    const auto isGood = [&] { return opened && stream.status() == QDataStream::Ok; };
    Listing listing;
    for (auto left = take<quint64>(stream); left > 0 && isGood(); --left) {
        auto& entry = listing[takeString(stream)];
        stream >> entry.kind >> entry.opaque >> entry.mode >> entry.uid >> entry.gid;
        entry.modified = take<qint64>(stream);
        entry.size = take<quint64>(stream);
        entry.target = takeString(stream);
        for (auto count = take<quint64>(stream); count > 0 && isGood(); --count) {
            auto& value = entry.attributes[takeString(stream)];
            value = takeString(stream);
        }
    }
    if (!isGood()) {
        throw Error("the cached layer " + file.filename().string() + " is damaged. Remove airlock's cache directory.");
    }
    return listing;
}

} // namespace airlock
