// Both ends of the network tests' connections, with plain blocking sockets. Each prints what it saw.
//
//   peer serve|greet ADDRESS...     a server, which in the second form speaks first
//   peer SCENARIO ADDRESS           a client; see peer_client.cpp
//
// An ADDRESS is HOST:PORT, or the path of a Unix socket.
#pragma once

#include <string>
#include <sys/socket.h>

namespace airlock::peer {

/// A client opens with eight binary bytes, the last of which is one of these.
enum Request : char {
    echo = 'e',
    answerAfterEnd = 'h',
    sendBulk = 'd',
    sendThenReset = 'a',
    /// Reads slowly to the end, and keeps the verdict for `report`.
    receiveBulk = 'u',
    /// The same, after a half-close.
    endThenReceiveBulk = 'f',
    report = 'r',
};
inline constexpr size_t requestBytes = 8;

struct Address {
    /// A name is looked up with a query of its own, as is a name in the form `dns=127.0.0.1`.
    explicit Address(const std::string& text);
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }

    sockaddr_storage storage{};
    socklen_t size = 0;
};

/// Failures throw the name of their errno, such as "ECONNREFUSED".
long checked(long result);

class Socket {
public:
    explicit Socket(int fd) : fd(static_cast<int>(checked(fd))) {}
    explicit Socket(const Address& server, int type = SOCK_STREAM);
    ~Socket();
    Socket(const Socket&) = delete;
    Socket& operator=(const Socket&) = delete;

    void send(std::string_view data) const;
    /// Empty at the end.
    std::string receive(size_t most = 65536) const;
    std::string receiveExactly(size_t size) const;
    /// All that arrives, and then how it ended: "<end>" or the error.
    std::string receiveRest() const;
    void resetOnClose() const;

    /// 50 MB that never repeat.
    void sendBulk() const;
    /// "intact", or what was wrong.
    std::string receiveBulk(bool slowly) const;

    const int fd;
};

/// Asks the guest's DNS: "RCODE ANSWERS", and the address if there is one.
std::string lookUp(const std::string& name, int type, int socketType, const std::string& server = "10.0.0.1",
                   size_t paddedTo = 0);

/// Returns once it listens; a thread serves.
void serve(const Address& address, bool greets);
std::string runScenario(const std::string& name, const std::string& address);

} // namespace airlock::peer
