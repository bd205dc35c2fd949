// A test's own directory, and where the things under test are.
#pragma once

#include "engine/host/environment.h"
#include "engine/host/installation.h"

#include <filesystem>
#include <string>

namespace airlock::test {

/// A temporary directory, removed with this object.
class Scratch {
public:
    Scratch();
    ~Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;

    const std::filesystem::path& path() const { return root; }
    std::filesystem::path operator/(const std::filesystem::path& relative) const { return root / relative; }

    /// Writes a file, making its directories, and returns its path.
    std::filesystem::path write(const std::filesystem::path& relative, std::string_view content) const;
    /// Throws if there is no such file.
    std::string read(const std::filesystem::path& relative) const;

    /// PATH, with HOME and DOCKER_HOST inside this directory, and nothing else.
    Environment environment() const;

private:
    std::filesystem::path root;
};

/// The build directory, as an installation.
Installation builtInstallation();
std::filesystem::path sourceDirectory();

} // namespace airlock::test
