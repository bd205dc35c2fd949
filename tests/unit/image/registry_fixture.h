// A real registry on loopback, and images to fill it with.
//
//     TestRegistry registry;
//     const auto name = registry.push("app:1", {.layers = {{.entries = {{"etc/motd", "hello"}}}}});
//
// Unless it has TLS, pull from it with `insecure = true`.
#pragma once

#include "tests/support/scratch.h"
#include "tests/support/service.h"

#include <map>
#include <optional>
#include <vector>

namespace airlock::test {

struct TarEntry {
    enum class Type { File, Directory, Symlink, HardLink, Fifo };
    std::string path;
    /// A file's content, or a link's target.
    std::string content;
    Type type = Type::File;
    /// By default 0755 for a directory, else 0644.
    std::optional<unsigned> mode;
    uint32_t uid = 0;
    uint32_t gid = 0;
    std::map<std::string, std::string> attributes;
};

std::string gzippedTar(const std::vector<TarEntry>& entries);

struct TestLayer {
    enum class Compression { Gzip, Zstd, Plain };
    std::vector<TarEntry> entries;
    /// An existing tar file, in place of `entries`. Plain is the fastest for a large one.
    std::filesystem::path tar;
    Compression compression = Compression::Gzip;
};

struct TestImage {
    /// Lowest first.
    std::vector<TestLayer> layers;
    /// The "config" member of the image's config, as JSON: {"User": "app", "Cmd": ["sh"]}.
    std::string config = "{}";
    /// OS/ARCHITECTURE; by default the host's.
    std::string platform;
};

struct RegistrySetup {
    /// With a certificate for 127.0.0.1 and registry.test, issued by "Test Registry CA".
    bool tls = false;
    /// USER:PASSWORD, for Basic authentication.
    std::string login;
    /// More of docker-registry's YAML.
    std::string settings;
    /// The storage() of another registry, to serve what that one holds.
    std::filesystem::path storage;
};

class TestRegistry {
public:
    explicit TestRegistry(RegistrySetup setup = {});
    /// So that a test class can have one as a member.
    ~TestRegistry() noexcept {}

    /// Pushes with skopeo, and returns the full name: 127.0.0.1:PORT/`name`. `name` is REPOSITORY:TAG.
    std::string push(const std::string& name, const TestImage& image);
    /// Likewise, converted to Docker's media types.
    std::string pushAsDocker(const std::string& name, const TestImage& image);
    std::string pushIndex(const std::string& name, const std::vector<TestImage>& images);

    uint16_t port() const { return number; }
    std::string host() const { return "127.0.0.1:" + std::to_string(number); }
    /// For SSL_CERT_FILE.
    std::filesystem::path caFile() const { return scratch / "ca.pem"; }
    const std::filesystem::path& storage() const { return setup.storage; }
    /// Where the registry keeps a blob.
    std::filesystem::path blobFile(const std::string& digest) const;
    /// The digests of the layers that the last push held.
    const std::vector<std::string>& layerDigests() const { return digests; }

    void stop() { service.reset(); }

private:
    std::string makeCertificates() const;
    std::string copy(const std::string& name, const std::vector<TestImage>& images, bool asIndex,
                     const std::string& option);

    Scratch scratch;
    RegistrySetup setup;
    uint16_t number = freePort();
    std::vector<std::string> digests;
    std::optional<Service> service;
};

} // namespace airlock::test
