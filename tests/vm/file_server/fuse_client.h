// Stands in for the VMM and the guest's kernel: sends FUSE requests to a file server over vhost-user, with any names.
#pragma once

#include <kj/io.h>

#include <cstdint>
#include <optional>
#include <set>
#include <string>

namespace airlock::test {

class FuseClient {
public:
    using Node = uint64_t;
    static constexpr Node root = 1;

    /// Sets up one queue on a connected socket, and sends INIT.
    explicit FuseClient(int socket);
    ~FuseClient();
    FuseClient(const FuseClient&) = delete;
    FuseClient& operator=(const FuseClient&) = delete;

    /// A node is 0 after a failure, and the server refuses that in turn.
    Node lookUp(Node directory, const std::string& name);
    /// Looks up each name of a path by itself.
    Node walk(const std::string& path);
    std::optional<std::string> read(Node file);
    /// The names that READDIRPLUS returns, without `.` and `..`. Nothing if a request fails.
    std::optional<std::set<std::string>> list(Node directory);
    bool write(Node file, const std::string& content);
    bool changeMode(Node file, uint32_t mode);
    bool create(Node directory, const std::string& name);
    bool makeDirectory(Node directory, const std::string& name);
    bool makeFifo(Node directory, const std::string& name);
    bool makeSymlink(Node directory, const std::string& name, const std::string& target);
    bool link(Node file, Node directory, const std::string& name);
    bool rename(Node directory, const std::string& from, const std::string& to, uint32_t flags = 0);
    bool unlink(Node directory, const std::string& name);

private:
    /// The reply without its header, or nothing for an error.
    std::optional<std::string> call(uint32_t opcode, Node node, const std::string& payload);
    void send(uint32_t request, const std::string& payload, int descriptor = -1) const;
    std::optional<uint64_t> open(Node file, uint32_t flags);

    int socket;
    kj::AutoCloseFd memoryFile;
    kj::AutoCloseFd kick;
    kj::AutoCloseFd interrupt;
    char* memory = nullptr;
    uint16_t calls = 0;
};

} // namespace airlock::test
