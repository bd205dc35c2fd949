#include "engine/sandbox/log.h"

#include "engine/host/text.h"

#include <QString>
#include <spdlog/sinks/rotating_file_sink.h>
#include <spdlog/spdlog.h>

#include <unistd.h>

namespace airlock {
namespace {

constexpr size_t maxLogBytes = 8 << 20;

spdlog::level::level_enum toSpdlog(LogLevel level) {
    static_assert(static_cast<int>(LogLevel::Error) == spdlog::level::err);
    return static_cast<spdlog::level::level_enum>(level);
}

} // namespace

void silenceLog() {
    spdlog::set_default_logger(std::make_shared<spdlog::logger>("airlock"));
    qInstallMessageHandler([](QtMsgType, const QMessageLogContext&, const QString& text) {
        writeLog(LogLevel::Debug, "Qt: " + text.toStdString());
    });
}

void openLog(const std::filesystem::path& path, LogLevel level) {
    unlink(path.c_str());
    auto logger = std::make_shared<spdlog::logger>(
        "airlock", std::make_shared<spdlog::sinks::rotating_file_sink_mt>(path.string(), maxLogBytes, 1));
    logger->set_pattern("%Y-%m-%d %H:%M:%S.%e %l %v");
    logger->set_level(toSpdlog(level));
    logger->flush_on(spdlog::level::trace);
    logger->set_error_handler([](const std::string&) {}); // a full disk must not write on the guest's screen
    spdlog::set_default_logger(logger);
}

void writeLog(LogLevel level, std::string_view text) {
    spdlog::default_logger_raw()->log(toSpdlog(level), printable(text));
}

} // namespace airlock
