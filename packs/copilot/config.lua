config.tools = { copilot = { version = "latest" } }
config.agents = { copilot = { always = true } }
config.env = {
    COPILOT_GITHUB_TOKEN = { value = "${COPILOT_GITHUB_TOKEN}", mask = true, optional = true, keep_prefixes = { "github_pat_", "gho_", "ghu_", "ghp_" } },
}
config.network = { rules = {
    ["copilot-cli"] = { allow = { "github.com:443", "api.github.com:443", "*.githubcopilot.com:443" },
        inject = { "COPILOT_GITHUB_TOKEN" } },
} }
config.mounts = {
    ["copilot-session"] = { source = "state:copilot:~/.copilot", target = "~/.copilot",
        missing = "create-dir", create_mode = "700" },
}
