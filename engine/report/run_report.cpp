#include "engine/report/run_report.h"

#include "engine/base/json.h"
#include "engine/base/pinned_file.h"
#include "engine/base/text.h"
#include "engine/policy/rule_text.h"

#include "engine/review/change_text.h"
#include <QDateTime>
#include <QTimeZone>
#include <algorithm>
#include <ranges>

namespace airlock {
namespace {

using std::to_string;
constexpr size_t summaryLines = 10;

/// Empty if a new rule would help with none of them.
std::string suggestion(const TrafficSummary::Side& denied, size_t most) {
    std::vector<std::string> patterns;
    for (const auto& [key, destination] : denied.destinations) {
        if (destination.unmatched && patterns.size() < most) patterns.push_back(destination.pattern());
    }
    return patterns.empty() ? "" : ruleAllowing("needed", patterns);
}

std::string whyOf(const TrafficSummary::Destination& destination) {
    if (destination.unmatched) return "no rule allows it";
    const auto colon = destination.reason.find(": ");
    return destination.reason.empty() ? destination.rule
                                      : destination.reason.substr(colon == std::string::npos ? 0 : colon + 2);
}

/// Every punctuation mark that Markdown or HTML could interpret becomes a character reference.
std::string plain(const std::string& text) {
    std::string result;
    for (const char character : printable(text)) {
        const bool isSign =
            std::ispunct(static_cast<unsigned char>(character)) != 0 && !std::string_view(",-/").contains(character);
        result += isSign ? "&#" + to_string(character) + ";" : std::string(1, character);
    }
    return result;
}

/// A code span, which prevents links and @mentions. `|` is escaped because it would end a table cell.
std::string code(const std::string& text) {
    std::string result;
    for (const char character : printable(text))
        result += character == '`'   ? "\\x60"
                  : character == '|' ? "\\x7c"
                  : character == '<' ? "\\x3c"
                                     : std::string(1, character);
    return result.empty() ? "" : "`" + result + "`";
}

std::string tableOf(const char* heading, const TrafficSummary::Side& side, bool allowed) {
    if (side.count == 0) return "";
    std::string text = std::string("\n## ") + heading + "\n\n| Destination | Count | Process | " +
                       (allowed ? "Rule" : "Why") + " |\n|---|---:|---|---|\n";
    for (const auto& [key, each] : side.destinations) {
        text += "| " + code(each.pattern()) + " | " + to_string(each.count) + " | " + code(each.process) + " | " +
                (allowed ? code(each.rule) : plain(whyOf(each))) + " |\n";
    }
    return text + (side.unlisted == 0 ? "" : "\nAnd " + to_string(side.unlisted) + " more, to further destinations.\n");
}

std::string tableOf(Changes changes) {
    constexpr size_t maxRows = 200;
    const auto totals = totalsOf(changes);
    if (totals.empty()) return "";
    auto& files = changes.files;
    std::string text = "\n## Changes\n\n" + totals +
                       (files.empty() ? "\n" : "\n\n| File | Change | Lines | Check |\n|---|---|---|---|\n");
    std::ranges::stable_partition(files, [](const FileChange& file) { return file.flag != ChangeFlag::None; });
    for (const auto& file : files | std::views::take(maxRows)) {
        text +=
            "| " + code(file.path) + " | " +
            trimmed(std::string(namesOf(file.kind).at(std::to_underlying(file.kind))) + " " + describe(file.author)) +
            " | " + lineCountsOf(file) + " | " + describe(file.flag) + " |\n";
    }
    return files.size() > maxRows ? text + "\nAnd " + counted(files.size() - maxRows, "more file") + ".\n" : text;
}

QJsonObject objectOf(const TrafficSummary::Side& side) {
    QJsonArray destinations;
    for (const auto& [key, each] : side.destinations) {
        destinations.append(QJsonObject{{"host", qt(each.host)},
                                        {"port", each.port},
                                        {"count", static_cast<qint64>(each.count)},
                                        {"process", qt(printable(each.process))},
                                        {"rule", qt(each.rule)},
                                        {"reason", qt(printable(each.reason))}});
    }
    return {{"count", static_cast<qint64>(side.count)},
            {"unlisted", static_cast<qint64>(side.unlisted)},
            {"destinations", destinations}};
}

std::chrono::microseconds since(std::chrono::system_clock::time_point time) {
    return std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now() - time);
}

} // namespace

std::string RunReport::summary() const {
    const auto& denied = traffic.denied;
    if (denied.count == 0) return "";
    std::string text = "airlock denied " + counted(denied.count, "attempt") + ":";
    size_t lines = 0;
    for (const auto& [key, each] : denied.destinations) {
        if (++lines > summaryLines) break;
        text += "\n  " + printable(each.pattern() + " (" + to_string(each.count) +
                                   (each.process.empty() ? "" : ", by " + each.process) + "): " + whyOf(each));
    }
    if (lines > summaryLines) text += "\n  and more: see `airlock logs`";
    auto toml = suggestion(denied, summaryLines);
    if (toml.empty()) return text;
    toml.pop_back();
    return text + "\nTo allow what no rule covers, add this to airlock.toml:\n\n" + toml;
}

void RunReport::write(const PinnedFile& file) const {
    const auto extension = file.path().extension();
    file.write(extension == ".md" || extension == ".MD" || extension == ".markdown" ? markdown() : json());
}

std::string RunReport::json() const {
    const auto start = QDateTime::fromSecsSinceEpoch(std::chrono::system_clock::to_time_t(began), QTimeZone::UTC);
    return jsonText({{"version", 1},
                     {"project", qt(project)},
                     {"task", task.empty() ? QJsonValue() : qt(task)},
                     {"image", qt(image)},
                     {"command", arrayOf(command)},
                     {"policy", qt(nameOf(mode))},
                     {"started", start.toString(Qt::ISODate)},
                     {"duration_ms", static_cast<qint64>(since(began).count() / 1000)},
                     {"exit_code", code},
                     {"command_exit_code", commandCode ? QJsonValue(*commandCode) : QJsonValue()},
                     {"timed_out", timedOut},
                     {"error", error.empty() ? QJsonValue() : qt(error)},
                     {"allowed", objectOf(traffic.allowed)},
                     {"denied", objectOf(traffic.denied)},
                     {"changes", changes ? jsonOf(*changes) : QJsonValue()},
                     {"suggested_toml", qt(suggestion(traffic.denied, TrafficSummary::maxDestinations))}});
}

std::string RunReport::markdown() const {
    const auto toml = suggestion(traffic.denied, TrafficSummary::maxDestinations);
    return "# airlock report\n\n| | |\n|---|---|\n| Command | " + airlock::code(join(command, " ")) + " |\n| Image | " +
           airlock::code(image) + " |\n| Policy | " + std::string(nameOf(mode)) + " |\n| Duration | " +
           formatDuration(since(began)) + " |\n| Exit code | " + to_string(code) + (timedOut ? " (timed out)" : "") +
           " |\n" + (error.empty() ? "" : "| Error | " + airlock::code(error) + " |\n") + "| Network | " +
           to_string(traffic.allowed.count) + " allowed, " + to_string(traffic.denied.count) + " denied |\n" +
           tableOf("Denied", traffic.denied, false) +
           (toml.empty()
                ? ""
                : "\nTo allow what no rule covers, add this to `airlock.toml`:\n\n```toml\n" + toml + "```\n") +
           tableOf("Allowed", traffic.allowed, true) + (changes ? tableOf(*changes) : "");
}

} // namespace airlock
