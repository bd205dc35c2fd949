// Removes a project's sandbox, or a task with its copy, for `airlock rm` and the desktop app.
#pragma once

#include <cstdint>
#include <filesystem>

namespace airlock {

struct Environment;
struct Installation;
struct SandboxLayout;

/// Also removes the images that are no longer used, and returns the bytes freed. An Error if the sandbox is running.
uint64_t removeSandbox(const SandboxLayout& layout, const Environment& environment, const Installation& installation);

} // namespace airlock
