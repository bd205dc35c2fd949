config.env = { JAVA_HOME = "/opt/java/openjdk" }
config.vm = { path = { "/opt/java/openjdk/bin" } }
if pack.args["allow-maven"] then
    config.network = { rules = { ["java-packages"] = { allow = { "*.maven.org", "*.maven.apache.org", "*.gradle.org" } } } }
end
