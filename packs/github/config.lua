if pack.args["allow-github"] then config.presets = { "github" } end
