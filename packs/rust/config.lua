config.env = { RUSTUP_HOME = "/usr/local/rustup", CARGO_HOME = "/usr/local/cargo" }
config.vm = { path = { "/usr/local/cargo/bin" } }
config.network = { rules = { ["rust-lang"] = { allow = { "*.rust-lang.org" } } } }
if pack.args["allow-cargo"] then config.presets = { "rust" } end
