#include "tests/support/scratch.h"

#include "engine/base/error.h"
#include "engine/base/files.h"

#include <cstdlib>
#include <fcntl.h>

namespace airlock::test {
namespace {

constexpr const char* systemPath = "/usr/bin:/usr/sbin:/usr/libexec";

} // namespace

Scratch::Scratch() {
    std::string name = std::filesystem::temp_directory_path() / "airlock-test-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throwSystemError("cannot make a temporary folder");
    root = std::filesystem::canonical(name);
    makeDirectories(root / "home");
}

Scratch::~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(root, ignored);
}

std::filesystem::path Scratch::write(const std::filesystem::path& relative, std::string_view content) const {
    auto file = root / relative;
    makeDirectories(file.parent_path());
    writeAll(openFile(file, O_WRONLY | O_CREAT | O_TRUNC, 0644), content, file.string());
    return file;
}

std::string Scratch::read(const std::filesystem::path& relative) const {
    if (auto content = readFile(root / relative, 1U << 30)) return std::move(*content);
    throw Error("there is no " + (root / relative).string());
}

Environment Scratch::environment() const {
    return {{{"PATH", systemPath},
             {"HOME", root / "home"},
             {"DOCKER_HOST", "unix://" + (root / "no-docker.sock").string()}}};
}

Installation builtInstallation() {
    return {AIRLOCK_BUILD_DIR, systemPath};
}

std::filesystem::path sourceDirectory() {
    return AIRLOCK_SOURCE_DIR;
}

} // namespace airlock::test
