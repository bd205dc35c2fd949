#include "app/cli/await_answer.h"
#include "app/cli/bridge_commands.h"
#include "app/cli/console.h"
#include "app/dashboard/wording.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/control/bridge_controls.h"
#include "engine/control/control_client.h"

namespace airlock {
namespace {

bool isWaiting(const ApprovalEvent& entry) {
    return entry.state == ApprovalEvent::State::Waiting;
}

QJsonObject objectOf(const ApprovalEvent& entry) {
    return {{"id", static_cast<qint64>(entry.id)},
            {"state", isWaiting(entry) ? "waiting" : "blocked"},
            {"host", qt(entry.host)},
            {"port", entry.port},
            {"tls", entry.tls},
            {"method", qt(printable(entry.method))},
            {"target", qt(printable(entry.target))},
            {"process", qt(printable(entry.process.name))},
            {"pid", static_cast<qint64>(entry.process.pid)},
            {"count", static_cast<qint64>(entry.count)}};
}

std::string lineOf(const ApprovalEvent& entry) {
    return std::to_string(entry.id) + "  " + (isWaiting(entry) ? "waiting" : "blocked") + "  " + askerOf(entry) +
           " wants " + requestLineOf(entry) + (entry.count > 1 ? "  (" + std::to_string(entry.count) + " times)" : "") +
           "\n";
}

std::string nameOf(const GrantInfo& grant) {
    return "g" + std::to_string(grant.id);
}

std::string linesOf(const std::vector<GrantInfo>& grants) {
    std::string lines;
    for (const auto& grant : grants) {
        const auto left = std::chrono::ceil<std::chrono::minutes>(grant.timeLeft.value_or(std::chrono::seconds()));
        lines += nameOf(grant) + "  " + (grant.allow ? "allowed  " : "denied  ") + join(grant.patterns) + "  for " +
                 (grant.timeLeft ? counted(left.count(), "more minute") : "this run") + "\n";
    }
    return lines;
}

int list(ControlClient& sandbox, bool json, kj::AsyncIoContext& io, CommandContext context) {
    QJsonArray array;
    std::string lines;
    auto listing = sandbox.watch(false, [&](const std::vector<Event>& events) {
        for (const auto& event : events) {
            const auto* entry = std::get_if<ApprovalEvent>(&event);
            if (!entry || !entry->isOpen()) continue;
            array.append(objectOf(*entry));
            lines += lineOf(*entry);
        }
        return kj::Promise<bool>(false);
    });
    awaitAnswer(kj::mv(listing), context.signals, io);
    if (json) return printJson(QJsonDocument(array).toJson().toStdString());
    // Scripts parse stdout, so the rest goes to stderr. A sandbox of an earlier version lacks the next two calls.
    auto state = sandbox.bridge().nextState(0).catch_([](kj::Exception&&) { return BridgeState(); });
    const auto requests = describeRequests(awaitAnswer(kj::mv(state), context.signals, io).requests);
    if (lines.empty() && requests.empty()) context.console.say("Nothing is waiting or blocked.");
    printResult(lines);
    if (!requests.empty())
        context.console.say("Requests (allow one with `airlock approvals allow ID`):\n" + trimmed(requests));
    auto grants = sandbox.grants().catch_([](kj::Exception&&) { return std::vector<GrantInfo>(); });
    if (const auto text = linesOf(awaitAnswer(kj::mv(grants), context.signals, io)); !text.empty())
        context.console.say("Grants (revoke one with `airlock approvals revoke ID`):\n" +
                            text.substr(0, text.size() - 1));
    return 0;
}

/// A blocked entry is printed again when a new connection starts to wait on it.
int watch(ControlClient& sandbox, bool json, kj::AsyncIoContext& io, CommandContext context) {
    std::map<uint64_t, bool> wasWaiting;
    bool isAttached = false;
    auto watching = sandbox.watch(true, [&](const std::vector<Event>& events) {
        if (!std::exchange(isAttached, true))
            context.console.say("Watching. Answer with `airlock approvals allow ID` or `deny ID`.");
        for (const auto& event : events) {
            const auto* entry = std::get_if<ApprovalEvent>(&event);
            if (!entry) continue;
            const auto [known, isNew] = wasWaiting.try_emplace(entry->id, false);
            const bool waitsAgain = !std::exchange(known->second, isWaiting(*entry)) && isWaiting(*entry);
            if (!entry->isOpen()) {
                wasWaiting.erase(known);
            } else if (isNew || waitsAgain) {
                json ? void(printJson(jsonLine(objectOf(*entry)) + "\n")) : printResult(lineOf(*entry));
            }
        }
        return kj::Promise<bool>(true);
    });
    return watching.then([] { return 0; })
        .exclusiveJoin(nextSignal(context.signals, io).then([](int number) { return 128 + number; }))
        .wait(io.waitScope);
}

} // namespace

int approvalsCommand(const ApprovalsArguments& arguments, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    return arguments.watch ? watch(sandbox, arguments.json, io, context) : list(sandbox, arguments.json, io, context);
}

int listGrantsCommand(bool json, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    const auto grants = awaitAnswer(sandbox.grants(), context.signals, io);
    if (!json) {
        grants.empty() ? context.console.say("There are no grants.") : printResult(linesOf(grants));
        return 0;
    }
    QJsonArray array;
    for (const auto& grant : grants) {
        array.append(
            QJsonObject{{"id", qt(nameOf(grant))},
                        {"allow", grant.allow},
                        {"patterns", arrayOf(grant.patterns)},
                        {"seconds_left", grant.timeLeft ? QJsonValue(qint64{grant.timeLeft->count()}) : QJsonValue()}});
    }
    return printJson(QJsonDocument(array).toJson().toStdString());
}

int revokeGrantCommand(const std::string& name, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    const auto grants = awaitAnswer(sandbox.grants(), context.signals, io);
    const auto grant = std::ranges::find(grants, name, [](const GrantInfo& each) { return nameOf(each); });
    if (grant == grants.end())
        throw Error("there is no grant " + printable(name) + ". `airlock approvals grants` lists them.");
    awaitAnswer(sandbox.revoke(grant->id), context.signals, io);
    context.console.say("Revoked.");
    return 0;
}

int answerCommand(uint64_t id, Answer answer, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    awaitAnswer(sandbox.answer(id, answer), context.signals, io);
    context.console.say(answer.allow ? "Allowed." : "Denied.");
    return 0;
}

} // namespace airlock
