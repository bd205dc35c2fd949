// Removes a project's sandbox, for `airlock rm` and the desktop app.
#pragma once

#include <cstdint>
#include <filesystem>

namespace airlock {

struct Environment;
struct Installation;

/// The images that nothing needs any more go too. Returns the bytes that they took. An Error if the sandbox runs.
uint64_t removeSandboxOf(const std::filesystem::path& project, const Environment& environment,
                         const Installation& installation);

} // namespace airlock
