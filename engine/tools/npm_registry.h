// The user's npm registries. Calls block, and may be made from several threads at once.
#pragma once

#include "engine/tools/npm_settings.h"
#include "engine/tools/package.h"

#include <functional>

namespace airlock {

class HttpResponse;
struct PullOptions;

class NpmRegistry {
public:
    NpmRegistry(const NpmSettings& settings, const ToolLimits& limits);

    /// The version that npm would choose. Throws MissingPackage if there is none.
    Package resolve(const PackageSpec& spec, const std::stop_token& stop) const;

    /// Receives the next chunk of a body, and the body's total size (0 if the server does not state it).
    using Consumer = std::function<void(std::string piece, uint64_t total)>;
    /// Streams the package's tarball, unverified. An interrupted download is resumed.
    void download(const Package& package, const std::stop_token& stop, const Consumer& consume) const;

private:
    struct Request {
        std::string package;
        QUrl url;
        QByteArray accept = "*/*";
        /// If set, an interrupted download resumes. Otherwise `restart` is called and it starts again.
        bool isResumable = false;
        std::function<void()> restart;
    };
    /// How a request ended. Only a body with status 200 is passed on.
    struct Outcome {
        int status = 0;
        QUrl url;
        std::string retryAdvice;
    };

    HttpResponse follow(const Request& request, uint64_t offset, const PullOptions& options) const;
    Outcome get(const Request& request, const std::stop_token& stop, const Consumer& consume) const;
    Outcome getDocument(const std::string& package, const std::string& version, const std::stop_token& stop,
                        QJsonObject& document) const;
    [[noreturn]] void fail(const Outcome& outcome, const std::string& subject) const;

    const NpmSettings& settings;
    const ToolLimits& limits;
    Environment environment;
};

} // namespace airlock
