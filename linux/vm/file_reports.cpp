#include "linux/vm/file_reports.h"

#include "linux/guard/guard_protocol.h"

#include <kj/debug.h>

#include <algorithm>
#include <array>
#include <climits>

namespace airlock {

FileReports::FileReports(kj::AsyncIoContext& io) : input(io.lowLevelProvider->wrapInputFd(kj::mv(pipe.readEnd))) {}

kj::Promise<FileReport> FileReports::next() {
    std::array<std::string, 4> fields;
    while (std::ranges::count(unread, '\0') < std::ssize(fields)) {
        KJ_REQUIRE(unread.size() <= PIPE_BUF, "a guard's report is too long");
        char buffer[PIPE_BUF];
        unread.append(buffer, co_await input->read(buffer, 1, sizeof buffer));
    }
    for (auto& field : fields) {
        field = unread.substr(0, unread.find('\0'));
        unread.erase(0, field.size() + 1);
    }
    const auto& [action, path, reason, omitted] = fields;
    using enum FileReport::Kind;
    co_return FileReport{action == guard::repositoryAction ? TouchedRepository
                         : action == guard::worktreeAction ? OutsideWorktree
                         : action == guard::databaseAction ? BusyDatabase
                                                           : Refusal,
                         action, path, reason, std::strtoull(omitted.c_str(), nullptr, 10)};
}

} // namespace airlock
