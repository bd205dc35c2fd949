config.vm = { image = "debian:stable-slim" }
if pack.args["allow-apt"] then config.presets = { "debian" } end
