config.tools = { gemini = { version = "latest" } }
config.agents = { gemini = { always = true } }
config.env = {
    GEMINI_API_KEY = { value = "${GEMINI_API_KEY}", mask = true, optional = true, keep_prefixes = { "AIza" } },
}
config.network = { rules = {
    ["gemini"] = { allow = { "generativelanguage.googleapis.com:443" },
        inject = { "GEMINI_API_KEY" } },
} }
config.mounts = {
    ["gemini-dir"] = { source = "state:gemini:~/.gemini", target = "~/.gemini",
        missing = "create-dir", create_mode = "700" },
}
