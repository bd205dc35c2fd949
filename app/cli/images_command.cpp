#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"
#include "engine/image/store.h"

namespace airlock {

int listImagesCommand(bool json, CommandContext context) {
    QJsonArray array;
    std::vector<std::vector<std::string>> rows{{"NAME", "ID", "SIZE", "USED BY"}};
    for (const auto& image : ImageStore(context.environment, context.installation).list()) {
        const std::vector<std::string> users(image.users.begin(), image.users.end());
        array.append(QJsonObject{{"id", qt(image.id)},
                                 {"names", arrayOf(image.names)},
                                 {"size", static_cast<qint64>(image.bytes)},
                                 {"used_by", arrayOf(users)}});
        rows.push_back({join(image.names), hexOf(image.id).substr(0, 12), formatSize(image.bytes),
                        users.empty() ? "-" : join(users)});
    }
    if (json) return printJson(QJsonDocument(array).toJson().toStdString());
    array.empty() ? context.console.say("No images are cached.") : printTable(rows);
    return 0;
}

int pruneImagesCommand(CommandContext context) {
    const auto freed = ImageStore(context.environment, context.installation).sweep();
    context.console.say(freed == 0 ? "There are no unused images."
                                   : "Removed " + formatSize(freed) + " of unused images.");
    return 0;
}

} // namespace airlock
