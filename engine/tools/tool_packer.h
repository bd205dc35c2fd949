// Writes the packages of one tool into an EROFS file, as their tarballs stream in.
//
// Nothing is unpacked on the host. No entry, and no symlink's target, is outside its own package. Everything belongs
// to root, any user may read and run it, and there are no setuid bits, devices or attributes.
#pragma once

#include "engine/image/tar_reader.h"
#include "engine/tools/package.h"
#include "engine/tools/program.h"

namespace airlock {

struct PackedFile {
    /// From the root of the tool: "/node_modules/NAME/cli.js".
    std::string path;
    Program program;
};

/// "/a/b" for "./a//b", and "" for ".". Nothing if it is absolute, or leads above the directory that it starts in.
std::optional<std::string> pathWithin(std::string_view relative);

class ToolPacker {
public:
    ToolPacker(const Installation& installation, const std::filesystem::path& file, const ToolOptions& options);

    /// Puts a package's files in the directory `root`. `read` is as for TarReader, and may not be read to its end.
    void addPackage(const Package& package, const std::string& root, const std::function<std::string()>& read);
    void addScript(const std::string& path, const std::string& text);
    void addSymlink(const std::string& path, const std::string& target);
    void finish() { writer.finish(); }

    bool contains(const std::string& path) const { return entries.contains(path); }
    /// The regular file at `path`, following symlinks.
    std::optional<PackedFile> fileAt(const std::string& path) const;
    /// The files of this name in the directory `root` and below it.
    std::vector<PackedFile> filesNamed(const std::string& root, const std::string& name) const;

private:
    struct Entry {
        LayerEntry::Kind kind = LayerEntry::Kind::Directory;
        /// A symlink's target, from the root of the tool.
        std::string target;
        Program program;
    };

    void take(TarReader& tar, archive_entry* header, const std::string& root);
    void takeFile(TarReader& tar, archive_entry* header, const std::string& path);
    Entry& record(const std::string& path, Entry entry);
    void write(const std::string& path, LayerEntry::Kind kind, uint64_t size = 0, const std::string& target = "");

    const ToolLimits& limits;
    ErofsWriter writer;
    std::map<std::string, Entry> entries;
    uint64_t contentBytes = 0;
    uint64_t listingBytes = 0;
};

/// A package has forbidden content. The message starts with a verb; the caller prepends the package's name.
class BadPackage : public Error {
public:
    using Error::Error;
};

} // namespace airlock
