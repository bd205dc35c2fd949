// A folder seen as the root of a file system: every path and link stays inside it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace airlock::guest {

class RootFolder {
public:
    using Path = std::filesystem::path;

    explicit RootFolder(Path root) : root(std::move(root)) {}

    /// The real place of `path`, with every link followed, even one whose target is missing.
    Path resolve(const Path& path) const;
    bool has(const Path& path) const;
    /// The paths that exist and match `pattern`, in which `*` stands for part of one name.
    std::vector<Path> matching(const Path& pattern) const;

    /// Nothing if there is no regular file.
    std::optional<std::string> read(const Path& path) const;
    /// Empty if `path` is not a link.
    Path linkTarget(const Path& path) const;

    /// These make folders, leave alone what is already right, and refuse to touch another mount.
    /// write() follows links, keeps the mode, and replaces the file in one step.
    void write(const Path& path, std::string_view content) const;
    void link(const Path& path, const Path& target) const;
    void unlink(const Path& path) const;

private:
    Path resolveFolderOf(const Path& path) const;
    void prepareFolder(const Path& real) const;

    Path root;
};

} // namespace airlock::guest
