#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/sandbox/diagnosis.h"

#include <QJsonArray>
#include <QJsonDocument>
#include <QJsonObject>

#include <algorithm>

namespace airlock {
namespace {

using Status = Finding::Status;

const char* wordFor(Status status) {
    return status == Status::Ok ? "ok" : status == Status::Warning ? "warning" : "failure";
}

std::string padded(std::string text, size_t width) {
    text.resize(std::max(width, text.size()), ' ');
    return text;
}

std::string asText(const std::vector<Finding>& findings, bool usable) {
    std::string text;
    for (const auto& finding : findings) {
        text += padded(wordFor(finding.status), 9) + padded(finding.name, 17) + finding.detail + "\n";
        if (!finding.remedy.empty()) text += padded("", 26) + finding.remedy + "\n";
    }
    return text + (usable ? "\nSandboxes can run here.\n" : "\nSandboxes cannot run until the failures are mended.\n");
}

std::string asJson(const std::vector<Finding>& findings, bool usable) {
    QJsonObject report{{"version", AIRLOCK_VERSION}, {"ok", usable}};
    QJsonArray checks;
    for (const auto& finding : findings) {
        const auto name = QString::fromStdString(finding.name);
        const auto detail = QString::fromStdString(finding.detail);
        const bool sound = finding.status == Status::Ok;
        checks.append(QJsonObject{{"name", name},
                                  {"status", wordFor(finding.status)},
                                  {"detail", detail},
                                  {"remedy", QString::fromStdString(finding.remedy)}});
        if (name == "kvm") report["accel"] = sound ? "hardware" : "emulated";
        if (name == "kernel" || name == "initramfs" || name == "qemu") report[name] = sound ? detail : QJsonValue();
    }
    report["checks"] = checks;
    return QJsonDocument(report).toJson().toStdString();
}

} // namespace

int doctorCommand(bool json, CommandContext context) {
    const auto findings = diagnose(context.backend, context.installation);
    const bool usable = !std::ranges::contains(findings, Status::Failure, &Finding::status);
    if (json) {
        printJson(asJson(findings, usable));
    } else {
        printResult(asText(findings, usable));
    }
    return usable ? 0 : exitFailure;
}

} // namespace airlock
