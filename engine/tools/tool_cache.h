// The tool cache on disk, which several processes use at once.
//
//   files/HEX.erofs              one version of a tool, packed for one platform
//   requests/HEX.json            maps a package, a version or tag, a registry and a platform to a file
//   owners/HEX                   which requests a sandbox uses
//   locks/HEX                    a shared lock, held by each process that uses the file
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
    /// The records whose file is complete, with their sizes and users.
    std::vector<ToolRecord> list() const;

    std::filesystem::path fileOf(const std::string& fileId) const;
    /// Whether the file exists and is complete. No sweep removes it while this object lives.
    bool keep(const std::string& fileId);
    /// Like keep(), but calls `write` with a temporary path to create a missing file. If another process is creating
    /// the file, waits for that process instead.
    void provide(const std::string& fileId, const std::stop_token& stop,
                 const std::function<void(const std::filesystem::path&)>& write);

    /// An empty directory on the cache's file system, deleted with this object.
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
