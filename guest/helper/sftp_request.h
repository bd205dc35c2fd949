// A request of SFTP version 3 (draft-ietf-secsh-filexfer-02), or of one of OpenSSH's extensions to it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace airlock::guest {

struct SftpAttributes {
    enum Flag : uint32_t { Size = 1, Owner = 2, Permissions = 4, Times = 8, Extended = 0x80000000 };

    std::optional<uint64_t> size;
    std::optional<std::pair<uint32_t, uint32_t>> owner;
    std::optional<uint32_t> permissions;
    /// The access time and the modification time.
    std::optional<std::pair<uint32_t, uint32_t>> times;
};

struct SftpRequest {
    enum class Type : uint8_t {
        Init = 1,
        Open = 3,
        Close,
        Read,
        Write,
        Lstat,
        Fstat,
        Setstat,
        Fsetstat,
        Opendir,
        Readdir,
        Remove,
        Mkdir,
        Rmdir,
        Realpath,
        Stat,
        Rename,
        Readlink,
        Symlink,
        Extended = 200,
    };

    /// `packet` excludes the length prefix. Throws MalformedSshMessage. For an unknown type or extension, reads only
    /// the type, the id and the extension's name.
    static SftpRequest parse(std::string_view packet);

    Type type = Type::Init;
    uint32_t id = 0;
    std::string extension;
    /// A path or a handle, and the second path of requests that have one. Neither contains a NUL.
    std::string subject;
    std::string second;
    /// The flags of an open, or the length of a read.
    uint32_t number = 0;
    uint64_t offset = 0;
    /// A view of the packet.
    std::string_view data;
    SftpAttributes attributes;
};

} // namespace airlock::guest
