// Finds the process behind a connection, at a bounded cost.
#pragma once

#include "guest/net/socket_address.h"
#include "schema/network.capnp.h"

#include <kj/io.h>

#include <string>

namespace airlock::guest {

class ProcessFinder {
public:
    ProcessFinder();

    /// The process that has the TCP socket from `client` to `server`, or 0.
    pid_t ownerOf(const SocketAddress& client, const SocketAddress& server);
    /// The process at the other end of an accepted TCP or Unix socket, or 0.
    pid_t peerOf(int socket);
    /// The process that has the socket with this inode, or 0.
    pid_t holderOf(uint32_t inode);
    bool isOurs(uint32_t inode);
    static void describe(pid_t pid, rpc::ProcessHint::Builder hint);

private:
    /// Empty if there is no such process.
    static std::string nameOf(pid_t pid);
    /// The start of the command line, with spaces between the arguments.
    static std::string commandLineOf(pid_t pid);

    uint32_t inodeOf(const SocketAddress& client, const SocketAddress& server);
    bool holds(pid_t pid, int descriptor, const std::string& link);
    bool search(pid_t pid, const std::string& link, int& budget);

    kj::AutoCloseFd diagnostics;
    pid_t lastPid = 0;
    int lastDescriptor = 0;
};

} // namespace airlock::guest
