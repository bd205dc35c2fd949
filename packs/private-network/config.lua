local except = {}
for item in pack.args.except:gmatch("[^,%s]+") do
    if item ~= "none" then except[#except + 1] = item end
end
local opposite = pack.args.mode == "deny" and "allow" or "deny"
local rule = { [pack.args.mode] = ip.exclude(ip.private_ranges(), except), [opposite] = ip.exclude(except, {}) }
config.network = { rules = { ["private-network"] = rule } }
