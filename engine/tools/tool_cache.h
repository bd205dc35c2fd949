// The tool cache on disk, which several processes use at once.
//
//   files/HEX.erofs              one version of a tool, packed for one platform
//   requests/HEX.json            which file a package, a version or tag, a registry and a platform stand for
//   owners/HEX                   which requests a sandbox uses
//   locks/HEX                    shared by those who use the file now
//   staging/NAME/, NAME.lock     installs under way, and the directories that running sandboxes see
#pragma once

#include "engine/image/staging.h"
#include "engine/tools/tool.h"

#include <functional>
#include <list>

namespace airlock {

struct ToolRecord : CachedTool {
    /// The HEX of its file.
    std::string fileId;

    /// The HEX of its request.
    std::string key() const;
};

class ToolCache {
public:
    /// Touches nothing on disk until it must.
    explicit ToolCache(const std::filesystem::path& cacheDirectory);

    /// Nothing if there is no such record, or it is damaged.
    std::optional<ToolRecord> find(const std::string& key) const;
    void save(const ToolRecord& record) const;
    /// Those whose file is whole, with their sizes and users.
    std::vector<ToolRecord> list() const;

    std::filesystem::path fileOf(const std::string& fileId) const;
    /// Whether the file is there and whole. No sweep removes it while this object lives.
    bool keep(const std::string& fileId);
    /// Keeps the file. Unless it is there, or another process is making it, `write` makes it at the path that it is
    /// given.
    void provide(const std::string& fileId, const std::stop_token& stop,
                 const std::function<void(const std::filesystem::path&)>& write);

    /// An empty directory on the cache's file system, which goes with this object.
    const std::filesystem::path& makeDirectory();

    void retain(const std::vector<std::string>& keys, const std::filesystem::path& owner) const;
    uint64_t sweep() const;

private:
    struct Owner {
        std::filesystem::path note;
        std::filesystem::path directory;
        /// Separated by spaces.
        std::string keys;
        bool exists = false;
    };
    std::vector<Owner> owners() const;
    std::vector<ToolRecord> records() const;
    std::filesystem::path recordFile(const std::string& key) const;
    std::filesystem::path directory(const char* name) const;

    std::filesystem::path root;
    std::vector<FileLock> kept;
    std::list<Staging> directories;
};

} // namespace airlock
