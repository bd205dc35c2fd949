#include "engine/workspace/host_run_files.h"

namespace airlock {

std::span<const std::string_view> hookManagerFiles() {
    // .husky/_ is not listed: husky regenerates it on install, and nothing runs it before then.
    static constexpr std::string_view files[] = {
        ".husky/[!_]*", ".huskyrc*",        "husky.config.*",      ".pre-commit-config.y*ml", "prek.toml",
        "lefthook.*",   "lefthook-local.*", ".lefthook*",          ".config/lefthook*",       ".overcommit.yml",
        ".git-hooks",   ".lintstagedrc*",   "lint-staged.config.*"};
    return files;
}

std::span<const std::string_view> runOnOpenFiles() {
    static constexpr std::string_view files[] = {
        // Editors
        ".vscode/tasks.json", ".vscode/settings.json", ".vscode/mcp.json", "*.code-workspace", ".idea/workspace.xml",
        ".idea/startup.xml", ".idea/watcherTasks.xml", ".zed/settings.json", ".zed/tasks.json",
        // Shells
        ".envrc", "mise.toml", ".mise.toml", "mise.local.toml", ".mise.local.toml",
        // Agents
        ".mcp.json", ".claude/settings.json", ".claude/settings.local.json", ".claude/hooks", ".codex/config.toml",
        ".codex/hooks.json", ".gemini/settings.json", ".cursor/mcp.json", ".cursor/hooks.json", ".github/hooks",
        "opencode.json*", ".opencode/opencode.json*", ".opencode/plugin*", ".opencode/tool*"};
    return files;
}

} // namespace airlock
