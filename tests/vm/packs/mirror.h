// Every host that packs and builds reach, on loopback: the fixtures that make_mirror.sh makes, and a test's stand-ins.
#pragma once

#include "tests/vm/internet.h"

namespace airlock::test {

class Mirror {
public:
    Mirror();
    ~Mirror() noexcept {} // as a member of a QObject must be

    /// Pushes build/fixtures/`fixture`.tar as `name`, with the mirror as its apt source. Returns its full name.
    std::string publishImage(const std::string& name, const std::string& fixture, std::vector<TarEntry> more = {},
                             const std::string& config = "{}");
    /// `url` has no scheme. The checksum goes to `url` plus `checksumSuffix`, unless that is empty.
    void publish(const std::string& url, const std::string& content, const std::string& checksumSuffix = "") const;

    /// Leads every host here, in the user's own config. All projects that it is called for share one cache.
    void introduce(Project& project) const;
    /// "METHOD HOST/PATH" for each request since the last call.
    std::string takeRequests() const;

    Scratch scratch;
    TestRegistry registry;

private:
    OriginServer serve(bool tls) const;

    TestCa ca{scratch / "ca"};
    OriginServer plain = serve(false);
    OriginServer secure = serve(true);
};

/// `airlock start -- sh -ec SCRIPT`, with the time that an install takes in an emulated VM.
Outcome startPatiently(const Project& project, const std::string& script, const std::vector<std::string>& options = {});

} // namespace airlock::test
