#include "tests/unit/image/registry_fixture.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/erofs.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <unistd.h>

namespace airlock::test {
namespace {

namespace fs = std::filesystem;
using Archive = std::unique_ptr<archive, int (*)(archive*)>;

#ifdef __aarch64__
constexpr const char* hostPlatform = "linux/arm64";
#else
constexpr const char* hostPlatform = "linux/amd64";
#endif

void check(const Archive& writer, la_ssize_t result) {
    if (result < ARCHIVE_WARN) throw Error(std::string("cannot write a layer: ") + archive_error_string(writer.get()));
}

void forEachPiece(const fs::path& file, const std::function<void(std::string_view)>& consume) {
    const auto input = openFile(file, O_RDONLY);
    std::string buffer(1 << 20, '\0');
    for (ssize_t count = 0; (count = read(input, buffer.data(), buffer.size())) > 0;) {
        consume(std::string_view(buffer).substr(0, count));
    }
}

std::string digestOfFile(const fs::path& file) {
    Hasher hasher("sha256:");
    forEachPiece(file, [&](std::string_view piece) { hasher.add(piece); });
    return hasher.finish();
}

void writeTar(const std::vector<TarEntry>& entries, const fs::path& file) {
    using enum TarEntry::Type;
    const ByteLocale locale;
    const Archive tar(archive_write_new(), archive_write_free);
    archive_write_set_format_pax_restricted(tar.get());
    archive_write_set_options(tar.get(), "hdrcharset=BINARY");
    check(tar, archive_write_open_filename(tar.get(), file.c_str()));
    for (const auto& entry : entries) {
        auto* header = archive_entry_new();
        KJ_DEFER(archive_entry_free(header));
        const auto type = entry.type;
        archive_entry_copy_pathname(header, entry.path.c_str());
        archive_entry_set_filetype(header, type == Directory ? AE_IFDIR
                                           : type == Symlink ? AE_IFLNK
                                           : type == Fifo    ? AE_IFIFO
                                                             : AE_IFREG);
        archive_entry_set_perm(header, entry.mode.value_or(type == Directory ? 0755 : 0644));
        archive_entry_set_uid(header, entry.uid);
        archive_entry_set_gid(header, entry.gid);
        archive_entry_set_mtime(header, 1'700'000'000, 0);
        archive_entry_set_size(header, type == File ? entry.content.size() : 0);
        if (type == Symlink) archive_entry_copy_symlink(header, entry.content.c_str());
        if (type == HardLink) archive_entry_copy_hardlink(header, entry.content.c_str());
        for (const auto& [name, value] : entry.attributes) {
            archive_entry_xattr_add_entry(header, name.c_str(), value.data(), value.size());
        }
        check(tar, archive_write_header(tar.get(), header));
        if (type == File) check(tar, archive_write_data(tar.get(), entry.content.data(), entry.content.size()));
    }
    check(tar, archive_write_close(tar.get()));
}

void compress(const fs::path& from, const fs::path& to, bool gzip) {
    const Archive raw(archive_write_new(), archive_write_free);
    archive_write_add_filter_by_name(raw.get(), gzip ? "gzip" : "zstd");
    archive_write_set_format_raw(raw.get());
    archive_write_set_options(raw.get(), gzip ? "compression-level=1,!timestamp" : "compression-level=1");
    check(raw, archive_write_open_filename(raw.get(), to.c_str()));
    auto* header = archive_entry_new();
    KJ_DEFER(archive_entry_free(header));
    archive_entry_set_filetype(header, AE_IFREG);
    check(raw, archive_write_header(raw.get(), header));
    forEachPiece(from, [&](auto piece) { check(raw, archive_write_data(raw.get(), piece.data(), piece.size())); });
    check(raw, archive_write_close(raw.get()));
}

/// An OCI image layout, which is what skopeo copies from.
struct Layout {
    Scratch folder;
    std::vector<std::string> layerDigests;

    QJsonObject addFile(const fs::path& file, const QString& type, std::string digest = "") const {
        if (digest.empty()) digest = digestOfFile(file);
        const auto size = static_cast<qint64>(fs::file_size(file));
        makeDirectories(folder / "blobs/sha256");
        fs::rename(file, folder / "blobs/sha256" / hexOf(digest));
        return {{"mediaType", "application/vnd.oci.image." + type}, {"digest", digest.c_str()}, {"size", size}};
    }

    QJsonObject addDocument(QJsonObject document, const QString& type) const {
        if (!type.startsWith("config")) {
            document["schemaVersion"] = 2;
            document["mediaType"] = "application/vnd.oci.image." + type;
        }
        return addFile(folder.write("document", jsonText(document)), type);
    }

    QJsonObject addImage(const TestImage& image) {
        QJsonArray layers;
        QJsonArray diffIds;
        for (const auto& layer : image.layers) {
            const auto tar = folder / "tar";
            layer.tar.empty() ? writeTar(layer.entries, tar) : fs::create_symlink(fs::absolute(layer.tar), tar);
            diffIds.append(digestOfFile(tar).c_str());
            if (layer.compression == TestLayer::Compression::Plain) {
                layers.append(addFile(tar, "layer.v1.tar", stringIn(diffIds.last())));
            } else {
                const bool gzip = layer.compression == TestLayer::Compression::Gzip;
                compress(tar, folder / "packed", gzip);
                layers.append(addFile(folder / "packed", gzip ? "layer.v1.tar+gzip" : "layer.v1.tar+zstd"));
            }
            fs::remove(tar);
            layerDigests.push_back(stringIn(layers.last().toObject().value("digest")));
        }
        const auto names = QString::fromStdString(image.platform.empty() ? hostPlatform : image.platform).split('/');
        const QJsonObject platform{{"os", names[0]}, {"architecture", names[1]}};
        auto config = platform;
        config["config"] = jsonObjectIn(image.config);
        config["rootfs"] = QJsonObject{{"type", "layers"}, {"diff_ids", diffIds}};
        auto manifest =
            addDocument({{"config", addDocument(config, "config.v1+json")}, {"layers", layers}}, "manifest.v1+json");
        manifest["platform"] = platform;
        return manifest;
    }
};

} // namespace

std::string gzippedTar(const std::vector<TarEntry>& entries) {
    const Scratch scratch;
    writeTar(entries, scratch / "tar");
    compress(scratch / "tar", scratch / "tgz", true);
    return scratch.read("tgz");
}

TestRegistry::TestRegistry(RegistrySetup wanted) : setup(std::move(wanted)) {
    if (setup.storage.empty()) setup.storage = scratch / "storage";
    auto yaml = "version: 0.1\nstorage: {filesystem: {rootdirectory: '" + setup.storage.string() +
                "'}}\nlog: {level: error}\nhttp:\n  addr: " + host() + "\n";
    if (setup.tls) yaml += makeCertificates();
    if (const auto colon = setup.login.find(':'); colon != std::string::npos) {
        const auto file = scratch / "htpasswd";
        runTool({"htpasswd", "-cbB", file, setup.login.substr(0, colon), setup.login.substr(colon + 1)});
        yaml += "auth: {htpasswd: {realm: test, path: '" + file.string() + "'}}\n";
    }
    service.emplace(
        std::vector<std::string>{"docker-registry", "serve", scratch.write("config.yml", yaml + setup.settings)},
        number, scratch / "log", scratch.environment());
}

std::string TestRegistry::makeCertificates() const {
    const auto issue = [&](const std::string& name, const std::vector<std::string>& more) {
        std::vector<std::string> arguments{"openssl",  "req",
                                           "-x509",    "-noenc",
                                           "-newkey",  "ec",
                                           "-pkeyopt", "ec_paramgen_curve:P-256",
                                           "-keyout",  scratch / (name + ".key"),
                                           "-out",     scratch / (name + ".pem")};
        arguments.insert(arguments.end(), more.begin(), more.end());
        runTool(arguments);
    };
    issue("ca", {"-subj", "/CN=Test Registry CA"});
    issue("server", {"-subj", "/CN=registry.test", "-CA", caFile(), "-CAkey", scratch / "ca.key", "-addext",
                     "subjectAltName=IP:127.0.0.1,DNS:registry.test", "-addext", "basicConstraints=CA:FALSE"});
    return "  tls: {certificate: '" + (scratch / "server.pem").string() + "', key: '" +
           (scratch / "server.key").string() + "'}\n";
}

std::string TestRegistry::copy(const std::string& name, const std::vector<TestImage>& images, bool asIndex,
                               const std::string& option) {
    Layout layout;
    QJsonArray manifests;
    for (const auto& image : images) manifests.append(layout.addImage(image));
    if (asIndex) manifests = QJsonArray{layout.addDocument({{"manifests", manifests}}, "index.v1+json")};
    layout.folder.write("index.json", jsonText({{"schemaVersion", 2}, {"manifests", manifests}}));
    layout.folder.write("oci-layout", jsonText({{"imageLayoutVersion", "1.0.0"}}));
    digests = layout.layerDigests;
    // A ready-made tar file is large. Once it is linked into the registry's storage, skopeo need not upload it.
    for (const auto& digest : digests) {
        const auto blob = layout.folder / "blobs/sha256" / hexOf(digest);
        if (!is_symlink(blob) || exists(blobFile(digest))) continue;
        makeDirectories(blobFile(digest).parent_path());
        copy_symlink(blob, blobFile(digest));
        scratch.write(setup.storage / "docker/registry/v2/repositories" / name.substr(0, name.find(':')) /
                          "_layers/sha256" / hexOf(digest) / "link",
                      digest);
    }

    auto fullName = host() + "/" + name;
    auto environment = layout.folder.environment();
    environment.variables["XDG_RUNTIME_DIR"] = layout.folder.path();
    runTool({"skopeo", "--insecure-policy", "--tmpdir", layout.folder.path(), "copy", "--quiet", "--all",
             "--dest-tls-verify=false", option, setup.login.empty() ? "--dest-no-creds" : "--dest-creds=" + setup.login,
             "oci:" + layout.folder.path().string(), "docker://" + fullName},
            environment);
    return fullName;
}

std::string TestRegistry::push(const std::string& name, const TestImage& image) {
    return copy(name, {image}, false, "--preserve-digests");
}

std::string TestRegistry::pushAsDocker(const std::string& name, const TestImage& image) {
    return copy(name, {image}, false, "--format=v2s2");
}

std::string TestRegistry::pushIndex(const std::string& name, const std::vector<TestImage>& images) {
    return copy(name, images, true, "--preserve-digests");
}

fs::path TestRegistry::blobFile(const std::string& digest) const {
    const auto hex = hexOf(digest);
    return setup.storage / "docker/registry/v2/blobs/sha256" / hex.substr(0, 2) / hex / "data";
}

} // namespace airlock::test
