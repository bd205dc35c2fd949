config.env = { JAVA_HOME = "/opt/java/openjdk" }
if pack.args["allow-maven"] then
    config.network = { rules = { ["java-packages"] = { allow = { "*.maven.org", "*.maven.apache.org", "*.gradle.org" } } } }
end
