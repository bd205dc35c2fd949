// Every call to a VZVirtualMachine or its devices is made on its own queue. What happens there reaches
// the engine's thread through cross-thread promises.
#include "engine/base/system.h"
#include "macos/virtualization.h"
#include "schema/supervisor.capnp.h"

#include <fcntl.h>

namespace {

/// Shared, since blocks copy what they capture. Only the first value counts.
template <typename Value>
using Fulfiller = std::shared_ptr<kj::Own<kj::CrossThreadPromiseFulfiller<Value>>>;

template <typename Value>
std::pair<kj::Promise<Value>, Fulfiller<Value>> makePromise() {
    auto pair = kj::newPromiseAndCrossThreadFulfiller<Value>();
    return {kj::mv(pair.promise), std::make_shared<typename Fulfiller<Value>::element_type>(kj::mv(pair.fulfiller))};
}

} // namespace

@interface AirlockMachineWatcher : NSObject <VZVirtualMachineDelegate>
@property(copy) void (^onStop)(NSString* clause);
/// Kept alive here, since a connection closes when its object is released.
@property NSMutableArray<VZVirtioSocketConnection*>* connections;
@end

@implementation AirlockMachineWatcher
- (void)guestDidStopVirtualMachine:(VZVirtualMachine*)machine {
    self.onStop(@"the VM powered off");
}

- (void)virtualMachine:(VZVirtualMachine*)machine didStopWithError:(NSError*)error {
    self.onStop([@"the VM stopped: " stringByAppendingString:error.localizedDescription]);
}
@end

namespace airlock {
namespace {

constexpr kj::Duration retryDelay = 20 * kj::MILLISECONDS;
constexpr kj::Duration attemptTime = 1 * kj::SECONDS;
constexpr int64_t stopSeconds = 10;
constexpr size_t tailBytes = 4096;
/// The framework's file server runs in a separate process, whose limits airlock cannot read.
constexpr uint32_t sharedInodes = 100'000;

class VirtualMachine final : public Machine {
public:
    VirtualMachine(const MachineSpec& spec, kj::AsyncIoContext& io) : io(io) {
        auto console = os::makePipe();
        consoleInput = kj::mv(console[1]);
        auto stop = makePromise<std::string>();
        stopped = stop.first.fork();
        const auto fulfiller = stop.second;
        watcher.connections = [NSMutableArray array];
        watcher.onStop = ^(NSString* clause) {
          (*fulfiller)->fulfill(clause.UTF8String);
        };

        @autoreleasepool {
            machine = [[VZVirtualMachine alloc] initWithConfiguration:configurationFor(spec, consoleInput) queue:queue];
        }
        dispatch_group_t start = starting;
        dispatch_group_enter(start);
        onQueue(^(VZVirtualMachine* own, AirlockMachineWatcher* delegate) {
          own.delegate = delegate;
          [own startWithCompletionHandler:^(NSError* error) {
            dispatch_group_leave(start);
            if (error) delegate.onStop([@"the VM did not start: " stringByAppendingString:error.localizedDescription]);
          }];
        });
        reading = readConsole(io.lowLevelProvider->wrapInputFd(kj::mv(console[0]))).eagerlyEvaluate(nullptr);
        control = kj::newPromisedStream(connectTo(rpc::CONTROL_PORT));
        network = kj::newPromisedStream(connectTo(rpc::NETWORK_PORT));
    }

    /// Waits, so that nothing writes to the disk afterwards.
    ~VirtualMachine() noexcept(false) override {
        // A VM that is still starting cannot be stopped.
        dispatch_group_wait(starting, dispatch_time(DISPATCH_TIME_NOW, stopSeconds * NSEC_PER_SEC));
        dispatch_semaphore_t done = dispatch_semaphore_create(0);
        onQueue(^(VZVirtualMachine* own, AirlockMachineWatcher*) {
          if (!own.canStop) return void(dispatch_semaphore_signal(done));
          [own stopWithCompletionHandler:^(NSError*) {
            dispatch_semaphore_signal(done);
          }];
        });
        dispatch_semaphore_wait(done, dispatch_time(DISPATCH_TIME_NOW, stopSeconds * NSEC_PER_SEC));
    }

    kj::AsyncIoStream& controlStream() override { return *control; }
    kj::AsyncIoStream& networkStream() override { return *network; }
    uint32_t maxSharedInodes() override { return sharedInodes; }
    kj::Promise<std::string> whenStopped() override { return stopped.addBranch(); }
    std::string lastOutput() override { return tail; }

private:
    /// The block may outlive this object, so it gets what it needs as arguments.
    void onQueue(void (^work)(VZVirtualMachine*, AirlockMachineWatcher*)) {
        VZVirtualMachine* own = machine;
        AirlockMachineWatcher* delegate = watcher;
        dispatch_async(queue, ^{
          work(own, delegate);
        });
    }

    /// Resolves to a null descriptor if the guest is not listening yet.
    kj::Promise<kj::AutoCloseFd> attempt(uint32_t port) {
        auto result = makePromise<kj::AutoCloseFd>();
        const auto fulfiller = result.second;
        onQueue(^(VZVirtualMachine* own, AirlockMachineWatcher* delegate) {
          if (own.state != VZVirtualMachineStateRunning) return (*fulfiller)->fulfill(kj::AutoCloseFd());
          [(VZVirtioSocketDevice*)own.socketDevices.firstObject
                  connectToPort:port
              completionHandler:^(VZVirtioSocketConnection* connection, NSError*) {
                if (connection) [delegate.connections addObject:connection];
                (*fulfiller)
                    ->fulfill(kj::AutoCloseFd(connection ? fcntl(connection.fileDescriptor, F_DUPFD_CLOEXEC, 3) : -1));
              }];
        });
        return kj::mv(result.first);
    }

    /// An attempt may complete late or never. The guest accepts only once, so earlier attempts are never cancelled.
    kj::Promise<kj::AutoCloseFd> keepTrying(uint32_t port) {
        auto& timer = io.provider->getTimer();
        auto refused = kj::newPromiseAndFulfiller<void>();
        auto answer = attempt(port).then(
            [refusal = kj::mv(refused.fulfiller)](kj::AutoCloseFd socket) mutable -> kj::Promise<kj::AutoCloseFd> {
                if (socket.get() >= 0) return kj::mv(socket);
                refusal->fulfill();
                return kj::NEVER_DONE;
            });
        auto next = refused.promise.catch_([](kj::Exception&&) {})
                        .exclusiveJoin(timer.afterDelay(attemptTime))
                        .then([&timer] { return timer.afterDelay(retryDelay); })
                        .then([this, port] { return keepTrying(port); });
        return answer.exclusiveJoin(kj::mv(next));
    }

    kj::Promise<kj::Own<kj::AsyncIoStream>> connectTo(uint32_t port) {
        co_return io.lowLevelProvider->wrapSocketFd(co_await keepTrying(port));
    }

    kj::Promise<void> readConsole(kj::Own<kj::AsyncInputStream> output) {
        char buffer[1024];
        while (const size_t count = co_await output->tryRead(buffer, 1, sizeof buffer)) {
            tail.append(buffer, count);
            tail.erase(0, tail.size() - std::min(tail.size(), tailBytes));
        }
    }

    kj::AsyncIoContext& io;
    dispatch_queue_t queue = dispatch_queue_create("airlock.vm", DISPATCH_QUEUE_SERIAL);
    dispatch_group_t starting = dispatch_group_create();
    AirlockMachineWatcher* watcher = [[AirlockMachineWatcher alloc] init];
    VZVirtualMachine* machine = nil;
    kj::AutoCloseFd consoleInput;
    std::string tail;
    kj::ForkedPromise<std::string> stopped = nullptr;
    kj::Promise<void> reading = nullptr;
    kj::Own<kj::AsyncIoStream> control;
    kj::Own<kj::AsyncIoStream> network;
};

} // namespace

kj::Own<Machine> startVirtualMachine(const MachineSpec& spec, kj::AsyncIoContext& io) {
    return kj::heap<VirtualMachine>(spec, io);
}

} // namespace airlock
