// A project and a home directory to load configs from, on a host with 8 CPUs and 16 GB.
#pragma once

#include "engine/base/error.h"
#include "engine/config/loader.h"
#include "tests/support/scratch.h"
#include "tests/support/verify.h"

namespace airlock::test {

struct ConfigProject : Scratch {
    ConfigSources sources() const {
        return {.project = path(),
                .home = path() / "home",
                .capacity = {8, 16ULL << 30},
                .managedFile = path() / "policy.toml"};
    }

    Config load() const { return loadConfig(sources()); }

    Config load(std::string_view text, const std::string& file = "airlock.toml") const {
        write(file, text);
        return load();
    }

    /// The ConfigError's message; empty if the config loads.
    std::string loadError(std::string_view text, const std::string& file = "airlock.toml") const {
        try {
            load(text, file);
            return {};
        } catch (const ConfigError& error) {
            return error.what();
        }
    }
};

} // namespace airlock::test
