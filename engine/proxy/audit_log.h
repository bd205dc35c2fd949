// The audit log, in JSON Lines: all traffic, refused operations on shared files, and each use of the desktop.
// docs/reference/network.md gives the format.
//
// Lines are written by a separate thread, within 200 ms, so the proxy does not wait for the disk. The values of headers
// that carry credentials are left out.
#pragma once

#include "engine/events/events.h"

#include <filesystem>
#include <memory>

namespace airlock {

struct BridgeRecord;

class AuditLog final : public EventSink {
public:
    struct Rotation {
        uint64_t fileBytes = 16 << 20;
        /// Kept as NAME.1, the newest, to NAME.n.
        unsigned olderFiles = 3;
    };

    /// Appends to the file, creating it with mode 0600. Throws Error if it cannot be opened.
    explicit AuditLog(std::filesystem::path file) : AuditLog(std::move(file), Rotation()) {}
    AuditLog(std::filesystem::path file, Rotation rotation);
    /// Flushes pending lines.
    ~AuditLog() override;

    /// Ignores events that are neither traffic nor refusals.
    void publish(const Event& event) override;
    void record(const BridgeRecord& record);

private:
    class Writer;
    std::unique_ptr<Writer> writer;
};

} // namespace airlock
