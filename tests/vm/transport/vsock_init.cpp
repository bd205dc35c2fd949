// airlockd on its vsock transport, where the VMM has no vsock device: two threads join the serial
// ports to the vsock ports, over the kernel's loopback.
#include "guest/ports.h"
#include "guest/serve.h"
#include "schema/supervisor.capnp.h"

#include <csignal>
#include <fcntl.h>
#include <sys/socket.h>
#include <thread>
#include <unistd.h>

#include <linux/vm_sockets.h>

namespace {

void pump(int from, int to) {
    char buffer[32768];
    while (const ssize_t count = read(from, buffer, sizeof buffer)) {
        if (count < 0) return;
        kj::FdOutputStream(to).write(buffer, count);
    }
}

void bridge(const char* name, uint32_t number) {
    const auto port = airlock::guest::openPort(name);
    fcntl(port, F_SETFL, 0);
    const sockaddr_vm address{.svm_family = AF_VSOCK, .svm_port = number, .svm_cid = VMADDR_CID_LOCAL};
    for (;; usleep(10000)) {
        const kj::AutoCloseFd stream(socket(AF_VSOCK, SOCK_STREAM | SOCK_CLOEXEC, 0));
        if (connect(stream, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) continue;
        const std::jthread outward(pump, stream.get(), port.get());
        return pump(port, stream);
    }
}

} // namespace

int main() {
    if (getpid() != 1) return 2;
    setenv("airlock_transport", "vsock", 1);
    // Threads of init, since every other process is ended before the host's last call is answered.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    std::thread(bridge, "airlock.control", airlock::rpc::CONTROL_PORT).detach();
    std::thread(bridge, "airlock.network", airlock::rpc::NETWORK_PORT).detach();
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    airlock::guest::serveHost();
}
