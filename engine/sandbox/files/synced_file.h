// Keeps one mounted file in sync with its copy in the guest, both ways.
//
// If both sides change it at once, the host's version wins and the guest's is saved aside, unless both have only
// appended to it.
#pragma once

#include "engine/sandbox/files/unsaved_files.h"
#include "schema/replica.h"
#include "schema/supervisor.capnp.h"

namespace airlock {

class SyncedFile {
public:
    /// Opens the file's directory, so that nothing which the guest plants or renames later can redirect writes.
    SyncedFile(const SharedPath& shared, const SandboxPlan& plan, EventSink& events);

    kj::Promise<void> place(rpc::Supervisor::Client supervisor, unsigned number);
    /// An error is reported once, and the next round tries again.
    kj::Promise<void> sync(bool final);

private:
    bool isInReadOnlyShare() const;
    void takeHostChange();
    bool canMerge(const FileChange& guests) const;
    kj::Promise<void> pull(bool final);
    kj::Promise<std::optional<FileChange>> takeFromGuest(bool atOnce, bool whole);
    void keepAside(const std::string& content, const std::string& cause, bool isConflict);
    kj::Promise<void> keepOversizedCopy();
    kj::Promise<void> push();

    const SharedPath& shared;
    const SandboxPlan& plan;
    UnsavedFiles unsaved;
    kj::AutoCloseFd directory;
    Replica host;
    rpc::SyncedFile::Client copy{nullptr};
    /// The host's change that the guest has not received yet. For a rewrite, the data is not kept here.
    std::optional<FileChange> unpushed;
    /// Whether `unpushed` starts after a line break.
    bool followsLine = false;
    /// While the host's file cannot be written: where the guest's latest version is instead.
    std::optional<std::filesystem::path> standIn;
    bool isCopyTooLarge = false;
    bool failing = false;
};

} // namespace airlock
