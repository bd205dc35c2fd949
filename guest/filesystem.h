// File and mount calls that throw an exception a person can read.
#pragma once

#include <kj/io.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace airlock::guest {

struct Owner {
    unsigned uid = 0;
    unsigned gid = 0;
};

/// Returns `result`, unless it is negative: then throws "cannot `action`: <errno's words>".
int check(long result, std::string_view action);

/// For an optional boot step. A full disk must not stop the user from starting a shell to free space.
void warnOnFailure(const std::function<void()>& step);

kj::AutoCloseFd openFile(const std::filesystem::path& path, int flags, unsigned mode = 0644);
std::optional<std::string> readFile(const std::filesystem::path& path);
void writeFile(const std::filesystem::path& path, std::string_view content);

/// Creates missing directories, including the target of a dangling symlink.
void makeDirectories(const std::filesystem::path& path, Owner owner = {});

/// Makes `target` first.
void mountAt(const std::filesystem::path& target, const char* type, const std::string& source, unsigned long flags,
             const char* options = nullptr);

} // namespace airlock::guest
