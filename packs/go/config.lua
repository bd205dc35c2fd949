config.vm = { path = { "/usr/local/go/bin", "~/go/bin" } }
if not pack.args["allow-modules"] then return end

-- The module proxy redirects large downloads to its bucket. Anyone can have another bucket on that host.
config.network = {
    rules = { ["go-packages"] = { allow = { "*.golang.org", "storage.googleapis.com:443" } } },
    middleware = { ["go-packages"] = {
        target = { "storage.googleapis.com:443" },
        script = [[if req.method ~= "GET" or not req.path:find("^/proxy%-golang%-org%-prod/") then req:deny() end]],
    } },
}
