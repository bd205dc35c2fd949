config.presets = { "docker" }
if not pack.args["allow-pulls"] then config.network = { rules = { ["docker-registries"] = { enabled = false } } } end
