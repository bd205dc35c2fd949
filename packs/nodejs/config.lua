config.vm = { path = { "/usr/local/lib/nodejs/bin" } }
if pack.args["allow-npm"] then config.presets = { "nodejs" } end
