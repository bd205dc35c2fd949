#include "app/cli/await_answer.h"
#include "app/cli/bridge_commands.h"
#include "app/cli/console.h"
#include "engine/base/json.h"
#include "engine/control/bridge_controls.h"
#include "engine/control/control_client.h"

namespace airlock {

std::string describeRequests(const std::vector<ConsentRequest>& requests) {
    std::string lines;
    for (const auto& request : requests)
        lines += "r" + std::to_string(request.id) + "  " + request.question + "\n" + request.detail + "\n";
    return lines;
}

int listRequestsCommand(bool json, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    const auto requests = awaitAnswer(sandbox.bridge().nextState(0), context.signals, io).requests;
    if (!json) {
        requests.empty() ? context.console.say("The sandbox has no pending requests.")
                         : printResult(describeRequests(requests));
        return 0;
    }
    QJsonArray array;
    for (const auto& request : requests) {
        array.append(QJsonObject{{"id", "r" + QString::number(request.id)},
                                 {"feature", qt(nameOf(request.feature))},
                                 {"question", qt(request.question)},
                                 {"detail", qt(request.detail)}});
    }
    return printJson(QJsonDocument(array).toJson().toStdString());
}

int answerRequestCommand(uint64_t id, bool allow, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    awaitAnswer(sandbox.bridge().answer(id, allow), context.signals, io);
    context.console.say(allow ? "Allowed." : "Denied.");
    return 0;
}

} // namespace airlock
