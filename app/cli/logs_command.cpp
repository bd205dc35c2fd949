#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/proxy/audit_log.h"
#include "engine/route/address.h"
#include "engine/state/state_directory.h"

#include <QDateTime>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr std::chrono::milliseconds followInterval{100};

std::string localTimeOf(const QJsonObject& record) {
    return QDateTime::fromString(record["time"].toString(), Qt::ISODateWithMs)
        .toLocalTime()
        .toString("yyyy-MM-dd hh:mm:ss")
        .toStdString();
}

/// One line for a refused file change, a desktop action, a finished request, or a connection without requests. Other
/// records give an empty string.
std::string inWords(const QJsonObject& record) {
    if (record["type"] == "file") {
        const int omitted = record["omitted"].toInt();
        return printable(localTimeOf(record) + "  refused  " + stringIn(record["action"]) + " " +
                         stringIn(record["path"]) + (omitted == 0 ? "" : "  (and " + counted(omitted, "other") + ")") +
                         "  " + stringIn(record["reason"])) +
               "\n";
    }
    if (record["type"] == "desktop") {
        return printable(localTimeOf(record) + (record["allowed"].toBool() ? "  allowed  " : "  denied   ") +
                         stringIn(record["feature"]) + ": " + stringIn(record["action"]) +
                         (record.contains("error") ? "  error: " + stringIn(record["error"]) : "")) +
               "\n";
    }
    const bool isRequest = record["type"] == "request";
    if (record["phase"] != "ended" || (!isRequest && !record["protocol"].toString().isEmpty())) return "";
    const auto port = static_cast<uint16_t>(record["port"].toInt());
    const auto host = stringIn(record["host"]);
    auto text = localTimeOf(record) + (record["allowed"].toBool() ? "  allowed  " : "  denied   ") +
                (port == 0 ? host : joinHostPort(host, port)) + "  ";
    if (record.contains("call")) {
        text += "MCP " + stringIn(record["call"]);
    } else {
        text += isRequest ? stringIn(record["method"]) + " " + stringIn(record["target"]) + "  " +
                                std::to_string(record["status"].toInt())
                          : "connection";
    }
    for (const char* key : {"process", "rule", "error"}) {
        if (const auto value = stringIn(record[key]); !value.empty()) text += std::string("  ") + key + ": " + value;
    }
    return printable(text) + "\n";
}

class LogReader {
public:
    explicit LogReader(bool json) : json(json) {}

    /// Prints the new records at `path`. After a rotation, it first prints the rest of the old file.
    void catchUp(const std::string& path) {
        printRest();
        struct stat now{};
        if (lstat(path.c_str(), &now) != 0 || (file != nullptr && now.st_ino == inode)) return;
        printRest();
        file = kj::AutoCloseFd(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
        inode = now.st_ino;
        partial.clear();
        printRest();
    }

private:
    void printRest() {
        char buffer[65536];
        for (ssize_t count = 0; (count = read(file, buffer, sizeof buffer)) > 0;) {
            partial.append(buffer, count);
            std::string text;
            size_t start = 0;
            for (size_t end = 0; (end = partial.find('\n', start)) != partial.npos; start = end + 1) {
                const auto line = partial.substr(start, end - start);
                if (const auto record = jsonObjectIn(line); !record.isEmpty())
                    text += json ? line + "\n" : inWords(record);
            }
            partial.erase(0, start);
            printResult(text);
        }
    }

    bool json;
    kj::AutoCloseFd file;
    ino_t inode = 0;
    std::string partial;
};

} // namespace

int logsCommand(const std::string& name, bool follow, bool json, CommandContext context) {
    const auto named = context.namedSandbox(name);
    const auto directory = named ? named->project : std::filesystem::current_path();
    auto project = directory;
    while (!named && project.has_relative_path() && !StateDirectory(project).readRecord())
        project = project.parent_path();
    const auto state = named ? named->state : StateDirectory(project);
    if (!project.has_relative_path() || !state.readRecord())
        throw Error("No project data in " + directory.string() + ". Run `airlock start` first.");

    const auto path = state.auditLog().string();
    LogReader reader(json);
    for (auto age = AuditLog::Rotation().olderFiles; age > 0; --age) reader.catchUp(path + "." + std::to_string(age));
    for (;; context.signals.sleep(followInterval)) {
        reader.catchUp(path);
        if (!follow) return 0;
    }
}

} // namespace airlock
