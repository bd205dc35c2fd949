#include "engine/base/log.h"

#include "engine/base/text.h"

#include <QString>
#include <spdlog/sinks/rotating_file_sink.h>
#include <spdlog/spdlog.h>

#include <unistd.h>

namespace airlock {
namespace {

constexpr size_t maxLogBytes = 8 << 20;

/// Lets the file be set while other threads are logging.
class Router final : public spdlog::sinks::sink {
public:
    void open(spdlog::sink_ptr opened) {
        const std::scoped_lock lock(mutex);
        file = std::move(opened);
    }

    void log(const spdlog::details::log_msg& line) override {
        const std::scoped_lock lock(mutex);
        if (!file || !file->should_log(line.level)) return;
        file->log(line);
        file->flush();
    }
    void flush() override {}
    void set_pattern(const std::string&) override {}
    void set_formatter(std::unique_ptr<spdlog::formatter>) override {}

private:
    std::mutex mutex;
    spdlog::sink_ptr file;
};

spdlog::level::level_enum toSpdlog(LogLevel level) {
    static_assert(static_cast<int>(LogLevel::Error) == spdlog::level::err);
    return static_cast<spdlog::level::level_enum>(level);
}

} // namespace

void silenceLog() {
    auto logger = std::make_shared<spdlog::logger>("airlock", std::make_shared<Router>());
    logger->set_error_handler([](const std::string&) {}); // a full disk must not write on the guest's screen
    spdlog::set_default_logger(logger);
}

void logQtMessages() {
    qInstallMessageHandler([](QtMsgType, const QMessageLogContext&, const QString& text) {
        writeLog(LogLevel::Debug, "Qt: " + text.toStdString());
    });
}

void openLog(const std::filesystem::path& path, LogLevel level) {
    unlink(path.c_str());
    auto file = std::make_shared<spdlog::sinks::rotating_file_sink_mt>(path.string(), maxLogBytes, 1);
    file->set_pattern("%Y-%m-%d %H:%M:%S.%e %l %v");
    file->set_level(toSpdlog(level));
    auto& logger = *spdlog::default_logger_raw();
    logger.set_level(std::min(logger.level(), file->level()));
    if (auto* router = dynamic_cast<Router*>(logger.sinks().front().get())) router->open(std::move(file));
}

void writeLog(LogLevel level, std::string_view text) {
    if (spdlog::should_log(toSpdlog(level))) spdlog::default_logger_raw()->log(toSpdlog(level), printable(text));
}

} // namespace airlock
