config.vm = { image = "alpine:latest" }
if pack.args["allow-apk"] then config.presets = { "alpine" } end
