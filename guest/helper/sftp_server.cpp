#include "guest/helper/sftp_server.h"

#include "guest/helper/descriptors.h"
#include "guest/helper/sftp_request.h"
#include "schema/ssh_wire.h"

#include <algorithm>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <filesystem>
#include <map>
#include <memory>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>
#include <utility>
#include <vector>

namespace airlock::guest {
namespace {

namespace fs = std::filesystem;

constexpr uint32_t sftpVersion = 3;
/// The same limits as OpenSSH's server.
constexpr size_t maxSftpPacketBytes = 256 << 10;
constexpr size_t maxSftpDataBytes = maxSftpPacketBytes - 1024;
constexpr int sftpPipeBytes = 1 << 20;
constexpr uint32_t namesInReply = 100;

enum class SftpReply : uint8_t { Version = 2, Status = 101, Handle, Data, Name, Attributes, Extended = 201 };
enum class SftpStatus : uint8_t { Ok, End, NoSuchFile, PermissionDenied, Failure, Unsupported = 8 };

long checked(long result) {
    if (result < 0) throwErrno("sftp");
    return result;
}

int openFlagsOf(uint32_t flags) {
    const auto has = [&](uint32_t bit, int flag) { return (flags & bit) != 0 ? flag : 0; };
    return has(2, (flags & 1) != 0 ? O_RDWR : O_WRONLY) | has(4, O_APPEND) | has(8, O_CREAT) | has(16, O_TRUNC) |
           has(32, O_EXCL);
}

void writeAttributes(SshWriter& reply, const struct stat& status) {
    using enum SftpAttributes::Flag;
    reply.uint32(Size | Owner | Permissions | Times).uint64(status.st_size).uint32(status.st_uid).uint32(status.st_gid);
    reply.uint32(status.st_mode).uint32(status.st_atime).uint32(status.st_mtime);
}

/// A line in the format of `ls -ln`. Clients display it unchanged.
std::string listingOf(const std::string& name, const struct stat& status) {
    std::string mode = "-rwxrwxrwx";
    mode[0] = "?pc?d?b?-?l?s???"[(status.st_mode & S_IFMT) >> 12];
    for (unsigned bit = 0; bit < 9; ++bit) mode[9 - bit] = (status.st_mode >> bit & 1) != 0 ? mode[9 - bit] : '-';
    char date[32] = "";
    if (tm parts{}; gmtime_r(&status.st_mtime, &parts)) strftime(date, sizeof date, "%b %e %H:%M", &parts);
    char columns[128];
    std::snprintf(columns, sizeof columns, " %3lu %-8u %-8u %8ld %s ", static_cast<unsigned long>(status.st_nlink),
                  status.st_uid, status.st_gid, status.st_size, date);
    return mode + columns + name;
}

/// Also works for an open file, through its path in /proc.
void applyAttributes(const std::string& path, const SftpAttributes& attributes) {
    if (attributes.size) checked(truncate(path.c_str(), static_cast<off_t>(*attributes.size)));
    if (attributes.permissions) checked(chmod(path.c_str(), *attributes.permissions & 07777));
    if (attributes.times) {
        const timespec times[2] = {{.tv_sec = attributes.times->first}, {.tv_sec = attributes.times->second}};
        checked(utimensat(AT_FDCWD, path.c_str(), times, 0));
    }
    if (attributes.owner) checked(chown(path.c_str(), attributes.owner->first, attributes.owner->second));
}

/// Expands ~ and ~USER. The server runs in the user's home directory, and being static it can read only /etc/passwd.
std::string withHomeExpanded(const std::string& path) {
    if (!path.starts_with('~')) return path;
    const auto slash = std::min(path.find('/'), path.size());
    const auto name = path.substr(1, slash - 1);
    if (name.empty()) return "." + path.substr(slash);
    std::string home;
    if (FILE* users = std::fopen("/etc/passwd", "re")) {
        for (const passwd* user = nullptr; home.empty() && (user = fgetpwent(users)) != nullptr;) {
            if (name == user->pw_name) home = user->pw_dir;
        }
        std::fclose(users);
    }
    if (home.empty()) throw std::system_error(ENOENT, std::generic_category());
    return home + path.substr(slash);
}

class SftpServer {
public:
    explicit SftpServer(int output) : output(output) {}

    void answer(const SftpRequest& request) {
        id = request.id;
        try {
            if (perform(request)) sendStatus(SftpStatus::Ok, "Success");
        } catch (const std::system_error& error) {
            const int number = error.code().value();
            const bool isMissing = number == ENOENT || number == ENOTDIR || number == ELOOP || number == EBADF;
            sendStatus(isMissing                             ? SftpStatus::NoSuchFile
                       : number == EACCES || number == EPERM ? SftpStatus::PermissionDenied
                                                             : SftpStatus::Failure,
                       error.code().message());
        }
    }

private:
    /// For a directory, `directory` is set and owns the descriptor.
    struct OpenFile {
        int descriptor = -1;
        DIR* directory = nullptr;
    };

    SshWriter begin(SftpReply type) const { return SshWriter().byte(std::to_underlying(type)).uint32(id); }

    /// The send functions return false, which tells perform()'s caller that the response has been sent.
    bool send(const SshWriter& reply) const {
        writeWhole(output, SshWriter().string(reply.data).data);
        return false;
    }
    bool sendStatus(SftpStatus status, const std::string& text) const {
        return send(begin(SftpReply::Status).uint32(std::to_underlying(status)).string(text).string(""));
    }
    bool sendName(const std::string& name) const {
        return send(begin(SftpReply::Name).uint32(1).string(name).string(name).uint32(0));
    }
    bool sendHandle(OpenFile file) {
        const auto handle = std::to_string(file.descriptor);
        files[handle] = file;
        return send(begin(SftpReply::Handle).string(handle));
    }
    bool sendAttributes(int directory, const std::string& path, int flags) const {
        struct stat status{};
        checked(fstatat(directory, path.c_str(), &status, flags));
        auto reply = begin(SftpReply::Attributes);
        writeAttributes(reply, status);
        return send(reply);
    }

    OpenFile fileOf(const SftpRequest& request) const {
        const auto found = files.find(request.subject);
        if (found == files.end()) throw std::system_error(EBADF, std::generic_category());
        return found->second;
    }

    /// The data is read into its place in the packet, since a copy is slow on an emulated CPU.
    bool sendData(const SftpRequest& request) {
        constexpr size_t headerBytes = 13;
        const auto count =
            checked(pread(fileOf(request).descriptor, packet.data() + headerBytes,
                          std::min<size_t>(request.number, maxSftpDataBytes), static_cast<off_t>(request.offset)));
        if (count == 0) return sendStatus(SftpStatus::End, "End of file");
        const auto header =
            SshWriter().uint32(headerBytes - 4 + count).data + begin(SftpReply::Data).uint32(count).data;
        std::ranges::copy(header, packet.begin());
        writeWhole(output, {packet.data(), headerBytes + count});
        return false;
    }

    bool sendEntries(const OpenFile& file) const {
        SshWriter entries;
        uint32_t count = 0;
        for (const dirent* entry = nullptr;
             file.directory && count < namesInReply && (entry = readdir(file.directory));) {
            struct stat status{};
            if (fstatat(file.descriptor, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) != 0) continue;
            writeAttributes(entries.string(entry->d_name).string(listingOf(entry->d_name, status)), status);
            ++count;
        }
        if (count == 0) return sendStatus(SftpStatus::End, "End of file");
        return send({begin(SftpReply::Name).uint32(count).data + entries.data});
    }

    bool sendVersion() const {
        SshWriter reply;
        reply.byte(std::to_underlying(SftpReply::Version)).uint32(sftpVersion);
        for (const std::string name : {"posix-rename", "hardlink", "fsync", "limits", "expand-path"})
            reply.string(name + "@openssh.com").string("1");
        reply.string("statvfs@openssh.com").string("2");
        return send(reply);
    }

    void writeData(const SftpRequest& request) const {
        for (size_t done = 0; done < request.data.size();) {
            done += checked(pwrite(fileOf(request).descriptor, request.data.data() + done, request.data.size() - done,
                                   static_cast<off_t>(request.offset + done)));
        }
    }

    static std::string realPathOf(const std::string& path) { return weakly_canonical(fs::current_path() / path); }

    bool sendUsage(const std::string& path) {
        struct statvfs usage{};
        checked(statvfs(path.c_str(), &usage));
        auto reply = begin(SftpReply::Extended);
        for (const uint64_t value :
             {usage.f_bsize, usage.f_frsize, usage.f_blocks, usage.f_bfree, usage.f_bavail, usage.f_files,
              usage.f_ffree, usage.f_favail, usage.f_fsid, usage.f_flag & (ST_RDONLY | ST_NOSUID), usage.f_namemax})
            reply.uint64(value);
        return send(reply);
    }

    bool performExtension(const SftpRequest& request) {
        const auto& path = request.subject;
        const auto is = [&](const std::string& name) { return request.extension == name + "@openssh.com"; };
        if (is("posix-rename")) return checked(rename(path.c_str(), request.second.c_str())) == 0;
        if (is("hardlink")) return checked(link(path.c_str(), request.second.c_str())) == 0;
        if (is("fsync")) return checked(fsync(fileOf(request).descriptor)) == 0;
        if (is("expand-path")) return sendName(realPathOf(withHomeExpanded(path)));
        if (is("statvfs")) return sendUsage(path);
        if (!is("limits")) return sendStatus(SftpStatus::Unsupported, "Not supported");
        return send(begin(SftpReply::Extended)
                        .uint64(maxSftpPacketBytes)
                        .uint64(maxSftpDataBytes)
                        .uint64(maxSftpDataBytes)
                        .uint64(0));
    }

    /// Returns true if the request succeeded and the caller still has to send the OK status.
    bool perform(const SftpRequest& request) {
        using enum SftpRequest::Type;
        const char* path = request.subject.c_str();
        const char* second = request.second.c_str();
        const auto& permissions = request.attributes.permissions;
        switch (request.type) {
        case Init: return sendVersion();
        case Open:
            return sendHandle(
                {static_cast<int>(checked(open(path, openFlagsOf(request.number), permissions.value_or(0666))))});
        case Opendir: {
            DIR* directory = opendir(path);
            if (directory == nullptr) throwErrno(path);
            return sendHandle({dirfd(directory), directory});
        }
        case Close: {
            const auto file = fileOf(request);
            files.erase(request.subject);
            return checked(file.directory ? closedir(file.directory) : close(file.descriptor)) == 0;
        }
        case Read: return sendData(request);
        case Write: writeData(request); return true;
        case Readdir: return sendEntries(fileOf(request));
        case Stat: return sendAttributes(AT_FDCWD, path, 0);
        case Lstat: return sendAttributes(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW);
        case Fstat: return sendAttributes(fileOf(request).descriptor, "", AT_EMPTY_PATH);
        case Setstat: applyAttributes(path, request.attributes); return true;
        case Fsetstat: {
            auto attributes = request.attributes;
            const int file = fileOf(request).descriptor;
            // Use the descriptor: a file that was created read-only cannot be truncated by path.
            if (const auto size = std::exchange(attributes.size, {}))
                checked(ftruncate(file, static_cast<off_t>(*size)));
            applyAttributes("/proc/self/fd/" + std::to_string(file), attributes);
            return true;
        }
        case Remove: return checked(unlink(path)) == 0;
        case Mkdir: return checked(mkdir(path, permissions.value_or(0777))) == 0;
        case Rmdir: return checked(rmdir(path)) == 0;
        case Realpath: return sendName(realPathOf(path));
        case Rename:
            if (exists(fs::symlink_status(second))) throw std::system_error(EEXIST, std::generic_category());
            return checked(rename(path, second)) == 0;
        case Readlink: return sendName(fs::read_symlink(path));
        case Symlink: return checked(symlink(path, second)) == 0; // OpenSSH's order, which clients follow
        case Extended: return performExtension(request);
        }
        return sendStatus(SftpStatus::Unsupported, "Not supported");
    }

    const int output;
    uint32_t id = 0;
    std::map<std::string, OpenFile> files;
    std::vector<char> packet = std::vector<char>(maxSftpPacketBytes);
};

/// False if the input has ended.
bool readWhole(int input, char* buffer, size_t size) {
    for (size_t done = 0; done < size;) {
        const auto count = checked(TEMP_FAILURE_RETRY(read(input, buffer + done, size - done)));
        if (count == 0) return false;
        done += count;
    }
    return true;
}

} // namespace

void serveSftp(int input, int output) {
    for (const int pipe : {input, output}) fcntl(pipe, F_SETPIPE_SZ, sftpPipeBytes);
    SftpServer server(output);
    std::vector<char> packet(maxSftpPacketBytes);
    while (readWhole(input, packet.data(), 4)) {
        const size_t size = SshReader({packet.data(), 4}).uint32();
        if (size > packet.size() || !readWhole(input, packet.data(), size)) throw MalformedSshMessage();
        server.answer(SftpRequest::parse({packet.data(), size}));
    }
}

} // namespace airlock::guest
