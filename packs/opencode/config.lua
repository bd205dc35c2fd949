config.tools = { opencode = { version = "latest" } }
config.agents = { opencode = { always = true } }
config.env = {
    OPENCODE_API_KEY = { value = "${OPENCODE_API_KEY}", mask = true, optional = true, keep_prefixes = { "sk-" } },
    ANTHROPIC_API_KEY = { value = "${ANTHROPIC_API_KEY}", mask = true, optional = true, keep_prefixes = { "sk-ant-api03-" } },
    OPENAI_API_KEY = { value = "${OPENAI_API_KEY}", mask = true, optional = true, keep_prefixes = { "sk-proj-", "sk-" } },
}
config.network = { rules = {
    ["opencode"] = { allow = { "opencode.ai:443" },
        inject = { "OPENCODE_API_KEY" } },
    ["opencode-anthropic"] = { allow = { "api.anthropic.com:443" },
        inject = { "ANTHROPIC_API_KEY" } },
    ["opencode-openai"] = { allow = { "api.openai.com:443" },
        inject = { "OPENAI_API_KEY" } },
} }
config.mounts = {
    ["opencode-config"] = { source = "state:opencode:~/.config/opencode", target = "~/.config/opencode",
        missing = "create-dir", create_mode = "700" },
    ["opencode-data"] = { source = "state:opencode:~/.local/share/opencode", target = "~/.local/share/opencode",
        missing = "create-dir", create_mode = "700" },
    ["opencode-state"] = { source = "state:opencode:~/.local/state/opencode", target = "~/.local/state/opencode",
        missing = "create-dir", create_mode = "700" },
}
