#include "engine/image/image_record.h"

#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/erofs.h"
#include "engine/image/limits.h"

namespace airlock {
namespace {

constexpr int recordVersion = 1;
constexpr const char* recordName = "image.json";

} // namespace

std::optional<Image> readImageRecord(const std::filesystem::path& directory) {
    // Indentation makes the record longer than the config that it came from.
    const auto record = jsonObjectIn(readFile(directory / recordName, 8 * ImageLimits::documentBytes).value_or(""));
    const auto user = record["user"];
    Image image{.name = stringIn(record["name"]),
                .id = stringIn(record["id"]),
                .directory = directory,
                .layers = stringsIn(record["layers"]),
                .entrypoint = stringsIn(record["entrypoint"]),
                .cmd = stringsIn(record["cmd"]),
                .env = stringsIn(record["env"]),
                .user = {.uid = static_cast<uint32_t>(user["uid"].toInteger()),
                         .gid = static_cast<uint32_t>(user["gid"].toInteger()),
                         .home = stringIn(user["home"])},
                .baseId = stringIn(record["base"])};
    for (const auto& group : user["groups"].toArray()) image.user.groups.push_back(group.toInteger());

    if (record["version"].toInt() != recordVersion || !isDigest(image.id) || image.layers.empty()) return std::nullopt;
    for (const auto& layer : image.layers) {
        if (!isWholeErofs(directory / layer)) return std::nullopt;
    }
    return image;
}

void writeImageRecord(const Image& image) {
    QJsonArray groups;
    for (const qint64 group : image.user.groups) groups.append(group);
    const QJsonObject user{{"uid", qint64{image.user.uid}},
                           {"gid", qint64{image.user.gid}},
                           {"groups", groups},
                           {"home", QString::fromStdString(image.user.home)}};
    writeFileAtomically(image.directory / recordName, jsonText({{"version", recordVersion},
                                                                {"name", QString::fromStdString(image.name)},
                                                                {"id", QString::fromStdString(image.id)},
                                                                {"layers", arrayOf(image.layers)},
                                                                {"entrypoint", arrayOf(image.entrypoint)},
                                                                {"cmd", arrayOf(image.cmd)},
                                                                {"env", arrayOf(image.env)},
                                                                {"user", user},
                                                                {"base", qt(image.baseId)}}));
}

} // namespace airlock
