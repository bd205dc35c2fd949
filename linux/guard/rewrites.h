// The two cases in which the guest may write a protected file in a work tree. Neither changes what the host would run.
//
// The guest may rewrite the file with the same content, as husky does on every install. And during a git checkout, the
// guest gets a private version, so that its files, index and HEAD agree.
#pragma once

#include "linux/guard/private_files.h"
#include "linux/guard/protections.h"
#include "linux/guard/reporter.h"

namespace airlock::guard {

class Rewrites {
public:
    Rewrites(Protections& protections, PrivateFiles& files, Reporter& reporter)
        : protections(protections), tree(protections.tree), files(files), reporter(reporter) {}

    /// Whether index.lock exists for the work tree that contains `path`. The guest can fake this, but gains nothing.
    bool isCheckingOut(const std::string& path, const Protection& protection) const;

    /// These throw a Refusal if neither case applies.
    Draft create(const std::string& path, const Protection& protection, mode_t mode);
    Draft open(const std::string& path, const Protection& protection, bool truncates);
    void replace(const std::string& path, const Protection& protection, const std::string& content);
    /// False if neither case applies. Otherwise the file is gone for the guest alone.
    bool remove(const std::string& path, const Protection& protection);

    /// Reports the removals that were not followed by a new file. Returns whether some are still waiting.
    bool settleRemovals(bool isCheckoutOver);

private:
    /// The host's file, or else the same file in the main work tree, which a new worktree may copy.
    std::optional<std::string> originalOf(const std::string& path, const Protection& protection);
    Draft sameContentDraft(const std::string& path, const Protection& protection, bool truncates);
    bool keepIfUnchanged(const std::string& path, const Protection& protection, const std::string& content);
    void reportCheckout(const std::string& path, bool isRemoval);

    Protections& protections;
    const ShareTree& tree;
    PrivateFiles& files;
    Reporter& reporter;
};

} // namespace airlock::guard
