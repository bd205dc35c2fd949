// A user with a cache and a registry of their own, and ways to try what an install left there.
#pragma once

#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/tools/tool_store.h"
#include "tests/support/limits.h"
#include "tests/support/run.h"
#include "tests/unit/tools/npm_registry_fixture.h"

#include <QTest>

namespace airlock::test {

inline std::string echoing(const std::string& words) {
    return "#!/bin/sh\necho " + words + "\n";
}

/// A package whose command "tool" prints "works", and which has more files.
inline TestPackage toolWith(std::vector<TarEntry> files, const std::string& dist = "{}") {
    files.push_back({"cli", echoing("works")});
    return {.name = "tool", .manifest = R"({"bin": "cli"})", .files = std::move(files), .dist = dist};
}

struct ToolUser : EventSink {
    Scratch scratch;
    TestNpmRegistry registry;
    Environment environment = scratch.environment();
    ToolPlatform platform{"x64", Libc::Glibc};
    ToolOptions options{.limits = {.retryPause = std::chrono::milliseconds(1)}};
    std::vector<LayerEvent> progress;
    std::string notices;
    int mounts = 0;

    ToolUser() { environment.variables["NPM_CONFIG_REGISTRY"] = registry.url(); }

    void publish(const Event& event) override {
        if (const auto* notice = std::get_if<NoticeEvent>(&event)) notices += notice->text;
        if (const auto* bar = std::get_if<LayerEvent>(&event)) progress.push_back(*bar);
    }

    ToolStore store() const { return {environment, builtInstallation()}; }
    Tool install(const std::string& package = "tool", const std::string& version = "latest") {
        return store().obtain({"tool", package, version}, platform, options, *this);
    }

    /// The message of a failed install. It is replaced if the failure has left anything in the cache.
    std::string failure(const std::string& package = "tool", const std::string& version = "latest") {
        const auto before = cached();
        const auto message = errorOf([&] { install(package, version); });
        return message.empty() || cached() == before ? message : "left behind: " + cached();
    }

    std::filesystem::path cache(const char* directory) const {
        return environment.cacheDirectory() / "tools/erofs-v1" / directory;
    }
    std::string cached() const {
        std::string paths;
        for (const char* directory : {"files", "requests", "staging"}) {
            for (const auto& child : childrenOf(cache(directory))) paths += child.string() + " ";
        }
        return paths;
    }

    void writeNpmrc(const std::string& text) const { scratch.write(environment.home() / ".npmrc", text); }
    std::string requests() { return join(registry.takeRequests(), " "); }

    /// The tool's files, in a new directory that stands for the guest's mount.
    std::filesystem::path unpack(const Tool& tool) {
        auto directory = scratch / ("mount " + std::to_string(++mounts));
        runTool({"fsck.erofs", "--preserve-perms", "--extract=" + directory.string(), tool.file});
        return directory;
    }

    Outcome run(const Tool& tool, std::vector<std::string> command = {"tool"}, const std::string& path = "/usr/bin") {
        command[0] = unpack(tool) / "bin" / command[0];
        return Run({.arguments = std::move(command), .environment = {"PATH=" + path}}).finish();
    }
};

} // namespace airlock::test
