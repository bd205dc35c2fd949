config.vm = { path = { "/usr/local/go/bin", "~/go/bin" } }
if pack.args["allow-modules"] then config.network = { rules = { ["go-packages"] = { allow = { "*.golang.org" } } } } end
