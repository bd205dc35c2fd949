#include "tests/vm/network/peer.h"

#include <arpa/inet.h>
#include <cerrno>
#include <cstring>
#include <sstream>
#include <stdexcept>
#include <sys/un.h>
#include <unistd.h>

namespace airlock::peer {
namespace {

constexpr size_t bulkBytes = 50'000'000;

/// The bulk data from `offset` on: each word holds its own position.
std::string bulkAt(size_t offset, size_t size) {
    std::string words(size + 2 * sizeof(uint64_t), '\0');
    for (size_t at = 0; at + sizeof(uint64_t) <= words.size(); at += sizeof(uint64_t)) {
        const uint64_t word = (offset + at) / sizeof(uint64_t);
        std::memcpy(&words[at], &word, sizeof word);
    }
    return words.substr(offset % sizeof(uint64_t), size);
}

std::string addressOfName(const std::string& name) {
    const auto answer = lookUp(name, 1, SOCK_DGRAM);
    return answer.substr(answer.rfind(' ') + 1);
}

} // namespace

long checked(long result) {
    if (result < 0) throw std::runtime_error(strerrorname_np(errno));
    return result;
}

Address::Address(const std::string& text) {
    const auto store = [this](const auto& address) { std::memcpy(&storage, &address, size = sizeof address); };
    if (text.contains('/')) {
        sockaddr_un path{.sun_family = AF_UNIX};
        text.copy(path.sun_path, sizeof path.sun_path - 1);
        store(path);
        return;
    }
    const auto host = text.substr(0, text.rfind(':'));
    const uint16_t port = htons(std::stoi(text.substr(host.size() + 1)));
    if (sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = port}; inet_pton(AF_INET6, host.c_str(), &v6.sin6_addr)) {
        store(v6);
        return;
    }
    sockaddr_in v4{.sin_family = AF_INET, .sin_port = port};
    if (inet_pton(AF_INET, host.c_str(), &v4.sin_addr) != 1 &&
        inet_pton(AF_INET, addressOfName(host.substr(host.find('=') + 1)).c_str(), &v4.sin_addr) != 1) {
        throw std::runtime_error("no address for " + host);
    }
    store(v4);
}

Socket::Socket(const Address& server, int type) : Socket(socket(server.storage.ss_family, type, 0)) {
    checked(connect(fd, server.get(), server.size));
}

Socket::~Socket() {
    close(fd);
}

void Socket::send(std::string_view data) const {
    while (!data.empty()) data.remove_prefix(checked(::send(fd, data.data(), data.size(), MSG_NOSIGNAL)));
}

std::string Socket::receive(size_t most) const {
    std::string data(most, '\0');
    data.resize(checked(recv(fd, data.data(), most, 0)));
    return data;
}

std::string Socket::receiveExactly(size_t size) const {
    std::string data(size, '\0');
    data.resize(checked(recv(fd, data.data(), size, MSG_WAITALL)));
    if (data.size() < size) throw std::runtime_error("<end>");
    return data;
}

std::string Socket::receiveRest() const {
    std::string all;
    try {
        for (std::string more; !(more = receive()).empty();) all += more;
        return all + "<end>";
    } catch (const std::runtime_error& failure) {
        return all + failure.what();
    }
}

void Socket::resetOnClose() const {
    const linger now{.l_onoff = 1, .l_linger = 0};
    checked(setsockopt(fd, SOL_SOCKET, SO_LINGER, &now, sizeof now));
}

void Socket::sendBulk() const {
    constexpr size_t step = 100'000;
    for (size_t offset = 0; offset < bulkBytes; offset += step) send(bulkAt(offset, step));
}

std::string Socket::receiveBulk(bool slowly) const {
    // The pauses fill every buffer on the way, the last one after the sender has closed.
    constexpr size_t pauseEvery = 9'950'000;
    size_t offset = 0;
    try {
        for (std::string data; !(data = receive()).empty(); offset += data.size()) {
            if (data != bulkAt(offset, data.size())) return "damaged at " + std::to_string(offset);
            if (slowly && offset / pauseEvery != (offset + data.size()) / pauseEvery) usleep(300'000);
        }
    } catch (const std::runtime_error& failure) {
        return failure.what();
    }
    return offset == bulkBytes ? "intact" : "ended at " + std::to_string(offset);
}

std::string lookUp(const std::string& name, int type, int socketType, const std::string& server, size_t paddedTo) {
    std::string query("id\1\0\0\1\0\0\0\0\0\0", 12);
    std::istringstream labels(name);
    for (std::string label; std::getline(labels, label, '.');) query += static_cast<char>(label.size()) + label;
    query += {0, 0, static_cast<char>(type), 0, 1};
    if (paddedTo > 0) query.resize(paddedTo);

    const Socket socket(Address(server + ":53"), socketType);
    const bool stream = socketType == SOCK_STREAM;
    socket.send(stream ? std::string{0, static_cast<char>(query.size())} + query : query);
    const auto reply = stream ? socket.receiveExactly(socket.receiveExactly(2)[1]) : socket.receive();
    auto answer = std::to_string(reply.at(3) & 0xf) + " " + std::to_string(reply.at(7));
    if (reply.at(7) == 0) return answer;
    in_addr address{};
    std::memcpy(&address, &reply[reply.size() - sizeof address], sizeof address);
    return answer + " " + inet_ntoa(address);
}

} // namespace airlock::peer
