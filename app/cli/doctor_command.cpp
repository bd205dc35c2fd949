#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "app/cli/trial_boot.h"
#include "engine/sandbox/plan/diagnosis.h"
#include "engine/sandbox/plan/services.h"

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
        if (!finding.fix.empty()) text += padded("", 26) + finding.fix + "\n";
    }
    return text + (usable ? "\nSandboxes can run here.\n" : "\nSandboxes cannot run until the failures are fixed.\n");
}

std::string asJson(const Diagnosis& diagnosis, bool usable) {
    QJsonObject report{
        {"version", AIRLOCK_VERSION}, {"ok", usable}, {"accel", diagnosis.isAccelerated ? "hardware" : "emulated"}};
    QJsonArray checks;
    for (const auto& finding : diagnosis.findings) {
        const auto name = QString::fromStdString(finding.name);
        const auto detail = QString::fromStdString(finding.detail);
        const bool sound = finding.status == Status::Ok;
        checks.append(QJsonObject{{"name", name},
                                  {"status", wordFor(finding.status)},
                                  {"detail", detail},
                                  {"remedy", QString::fromStdString(finding.fix)}});
        if (name == "kernel" || name == "initramfs" || name == "qemu") report[name] = sound ? detail : QJsonValue();
    }
    report["checks"] = checks;
    return QJsonDocument(report).toJson().toStdString();
}

/// Shows a boot's progress and notices, except those that only refer to this command.
struct BootProgress final : EventSink {
    explicit BootProgress(Console& console) : console(console) {}

    void publish(const Event& event) override {
        const auto* notice = std::get_if<NoticeEvent>(&event);
        if (!notice || notice->topic == NoticeEvent::Topic::Other) console.publish(event);
    }

    Console& console;
};

} // namespace

int doctorCommand(bool boot, bool json, CommandContext context) {
    BootProgress progress(context.console);
    const Services services{context.environment, context.installation, context.backend, progress, context.prompter};
    const auto sources = context.sources();
    std::optional<TrialBoot> trial;
    if (boot) {
        trial = tryBoot(sources, progress, context);
        if (trial->interruption != 0) return trial->interruption;
        context.console.clearProgress();
    }
    // After the boot, which may have changed what is known about KVM.
    auto diagnosis = diagnose(sources, services);
    auto& findings = diagnosis.findings;
    if (trial) findings.push_back(trial->finding);
    if (trial && trial->finding.status == Status::Ok) diagnosis.isAccelerated = trial->wasAccelerated;
    const bool usable = !std::ranges::contains(findings, Status::Failure, &Finding::status);
    if (json) {
        printJson(asJson(diagnosis, usable));
    } else {
        printResult(asText(findings, usable));
    }
    return usable ? 0 : exitFailure;
}

} // namespace airlock
