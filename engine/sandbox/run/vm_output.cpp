#include "engine/sandbox/run/vm_output.h"

#include "engine/base/log.h"

#include <QRegularExpression>
#include <QStringList>

namespace airlock {
namespace {

constexpr qsizetype consoleLinesShown = 20;
constexpr qsizetype maxKvmErrorLength = 200;

QStringList outputLines(const std::string& output) {
    return QString::fromStdString(output).remove('\r').split('\n', Qt::SkipEmptyParts);
}

} // namespace

void logVmOutput(const std::string& output) {
    for (const auto& line : outputLines(output)) writeLog(LogLevel::Error, "VM: " + line.toStdString());
}

std::string excerptOf(const std::string& output) {
    // Such as "RAX=0000…", "GDT=     0000…", "Code=0f 0b", "[ 1.5] RIP: 0010:…" and "x29: ffff…".
    static const QRegularExpression registers(R"(^(\[[ \d.]+\])?\s*(Code[=:]|extra data\[|)"
                                              R"(([A-Z][A-Z\d]{1,5}|Opmask\d+|x\d+|sp|pstate) ?[=:] *[\da-f]{4,}\b))");
    auto lines = outputLines(output);
    lines.removeIf([](const QString& line) { return line.contains(registers); });
    return lines.last(std::min(lines.size(), consoleLinesShown)).join('\n').toStdString();
}

std::string kvmErrorIn(const std::string& output) {
    static const QRegularExpression error("^(?=.*kvm).*(error|fail)", QRegularExpression::CaseInsensitiveOption);
    return outputLines(output).filter(error).value(0).left(maxKvmErrorLength).toStdString();
}

} // namespace airlock
