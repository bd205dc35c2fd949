#include "guest/daemon_logs.h"

#include "guest/filesystem.h"

#include <fcntl.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

constexpr off_t shownBytes = 32 << 10;

std::filesystem::path logDirectoryOf(const std::string& name) {
    return "/airlock/daemons/" + name;
}

std::string endOf(const std::filesystem::path& path) {
    const kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    const off_t start = std::max<off_t>(lseek(file, 0, SEEK_END) - shownBytes, 0);
    std::string text(shownBytes, '\0');
    text.resize(std::max<ssize_t>(pread(file, text.data(), text.size(), start), 0));
    if (!text.empty() && !text.ends_with('\n')) text += '\n';
    return text.empty() ? "" : "==> " + path.filename().string() + "\n" + text;
}

} // namespace

void clearDaemonLogs() {
    std::error_code ignored;
    remove_all(logDirectoryOf(""), ignored);
}

void logAsDaemon(const std::string& name) {
    makeDirectories(logDirectoryOf(name));
    check(dup2(openFile("/dev/null", O_RDONLY), STDIN_FILENO), "set up stdio");
    for (const auto& [number, file] : {std::pair{STDOUT_FILENO, "stdout.log"}, {STDERR_FILENO, "stderr.log"}}) {
        check(dup2(openFile(logDirectoryOf(name) / file, O_WRONLY | O_CREAT | O_APPEND), number), "set up stdio");
    }
}

std::string readDaemonLogs(const std::string& name) {
    return endOf(logDirectoryOf(name) / "stdout.log") + endOf(logDirectoryOf(name) / "stderr.log");
}

} // namespace airlock::guest
