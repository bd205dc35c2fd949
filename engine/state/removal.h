// Removes a project's sandbox, or a task with its copy, for `airlock rm` and the desktop app.
#pragma once

#include <cstdint>
#include <filesystem>

namespace airlock {

struct Environment;
struct Installation;
struct SandboxLayout;

/// The images that nothing needs any more go too. Returns the bytes that they took. An Error if the sandbox runs.
uint64_t removeSandbox(const SandboxLayout& layout, const Environment& environment, const Installation& installation);

} // namespace airlock
