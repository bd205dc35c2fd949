// The limits on images, on both of their sides. Those of gigabytes are lowered.
#include "engine/base/json.h"
#include "engine/image/digest.h"
#include "engine/image/manifest.h"
#include "engine/image/reference.h"
#include "tests/support/limits.h"
#include "tests/unit/image/puller.h"
#include "tests/unit/image/scripted_server.h"

using namespace airlock;
using namespace airlock::test;

namespace {

QJsonObject descriptorOf(const QString& type, const std::string& text) {
    return {{"mediaType", "application/vnd.oci.image." + type},
            {"digest", qt(digestOf(text))},
            {"size", qint64(text.size())}};
}

std::string manifestOf(size_t count, const std::string& config = "x") {
    QJsonArray layers;
    while (std::cmp_less(layers.size(), count)) layers.append(descriptorOf("layer.v1.tar", "x"));
    return jsonText({{"schemaVersion", 2}, {"config", descriptorOf("config.v1+json", config)}, {"layers", layers}});
}

} // namespace

class ImageLimitsTest : public QObject {
    Q_OBJECT
    TestRegistry registry;

    void pull(const TestImage& image, const ImageLimits& limits = {}) {
        Puller user;
        user.options.limits = limits;
        user.pull(registry.push("edge:1", image));
    }

private Q_SLOTS:
    void ofNamesAndManifests() {
        VERIFY_LIMIT(ImageLimits::nameBytes, "longer than",
                     [](size_t n) { ImageReference::parse(std::string(n, 'a')); });
        VERIFY_LIMIT(ImageLimits::layers, "the limit is", [](size_t n) { Manifest::resolve(manifestOf(n), {}); });
        VERIFY_LIMIT(ImageLimits::indexDepth, "nested", [](size_t n) {
            std::map<std::string, std::string> blobs;
            auto text = manifestOf(1);
            // Beside an entry of an unknown kind, which is to be ignored.
            for (; n > 0; --n) {
                blobs[digestOf(text)] = text;
                text = jsonText({{"manifests", QJsonArray{QJsonObject{{"mediaType", "text/xml"}},
                                                          descriptorOf("index.v1+json", text)}}});
            }
            Manifest::resolve(text, [&](const std::string& digest) { return blobs.at(digest); });
        });
    }

    void ofWhatARegistrySends() {
        const auto name = registry.push("plain:1", imageOf({{"f"}}));
        VERIFY_LIMIT(ImageLimits::redirects, "redirects more", [&](size_t n) {
            const ScriptedServer front([&](const Exchange& exchange) {
                const auto path = exchange.path();
                if (std::cmp_equal(std::ranges::count(path, '&'), n))
                    return exchange.relay(registry.port(), exchange.head);
                exchange.reply(307, "", "Location: " + path + (path.contains('?') ? "&" : "?&") + "\r\n");
            });
            Puller().pull(front.host() + "/plain:1");
        });
        VERIFY_LIMIT(ImageLimits::documentBytes, "limit of 8 MB", [](size_t n) {
            const ScriptedServer server([&](const Exchange& exchange) { exchange.reply(200, std::string(n, ' ')); });
            const auto failure = Puller().failure(server.host() + "/app:1");
            return failure.contains("neither the OCI's format") ? "" : failure; // it was read whole
        });
        VERIFY_LIMIT(ImageLimits::documentBytes, "config is larger", [](size_t n) {
            std::string config = R"({"os": "plan9", "architecture": "mips"})";
            config.insert(0, n - config.size(), ' ');
            const ScriptedServer server([&](const Exchange& exchange) {
                exchange.reply(200, exchange.path().contains("/blobs/") ? config : manifestOf(1, config));
            });
            const auto failure = Puller().failure(server.host() + "/app:1");
            return failure.contains("plan9") ? "" : failure;
        });
    }

    void ofRequestsToARegistry() {
        TestImage image;
        for (const char* name : {"1", "2", "3", "4", "5"}) image.layers.push_back({.entries = {{name}}});
        registry.push("five:1", image);
        VERIFY_LIMIT(ImageLimits().retries, "503", [&](size_t n) {
            std::atomic<size_t> refusals = 0;
            const ScriptedServer front([&](const Exchange& exchange) {
                refusals++ < n ? exchange.reply(503) : exchange.relay(registry.port(), exchange.head);
            });
            Puller().pull(front.host() + "/five:1");
        });

        // No layer is sent until four are asked for, and a fifth has had its chance.
        std::atomic<size_t> asked = 0;
        std::atomic<size_t> atOnce = 0;
        std::once_flag first;
        const ScriptedServer front([&](const Exchange& exchange) {
            const auto path = exchange.path();
            if (std::ranges::contains(registry.layerDigests(), path.substr(path.rfind('/') + 1))) {
                ++asked;
                std::call_once(first, [&] {
                    eventually([&] { return asked >= ImageLimits::parallelLayers; });
                    std::this_thread::sleep_for(std::chrono::milliseconds(200));
                    atOnce = asked.load();
                });
            }
            exchange.relay(registry.port(), exchange.head);
        });
        Puller().pull(front.host() + "/five:1");
        QCOMPARE(atOnce.load(), ImageLimits::parallelLayers);
    }

    void ofWhatALayerHolds() {
        using enum TarEntry::Type;
        VERIFY_LIMIT(ImageLimits::fileNameBytes, "too long a name",
                     [&](size_t n) { pull(imageOf({{std::string(n, 'a')}})); });
        VERIFY_LIMIT(ImageLimits::pathBytes, "too long a path", [&](size_t n) {
            std::string path(n, 'a');
            for (size_t at = 150; at < n - 10; at += 150) path[at] = '/';
            pull(imageOf({{path}}));
        });
        VERIFY_LIMIT(ImageLimits::pathBytes, "link",
                     [&](size_t n) { pull(imageOf({{"link", std::string(n, 'a'), Symlink}})); });
        VERIFY_LIMIT(ImageLimits::symlinkHops, "/etc/passwd lacks", [&](size_t n) {
            std::vector<TarEntry> entries{{"etc/passwd", "1", Symlink}, {"etc/" + std::to_string(n), "app:x:1:1::/:"}};
            while (--n > 0) entries.push_back({"etc/" + std::to_string(n), std::to_string(n + 1), Symlink});
            pull(imageOf(entries, R"({"User": "app"})"));
        });
        for (const std::string file : {"etc/passwd", "etc/group"}) {
            VERIFY_LIMIT(ImageLimits::documentBytes, file + " is larger", [&](size_t n) {
                std::vector<TarEntry> entries{{"etc/passwd", "app:x:1:1::/:\n"}, {"etc/group", "app:x:1:\n"}};
                entries[file == "etc/group"].content.resize(n, '#');
                pull(imageOf(entries, R"({"User": "app:app"})"));
            });
        }
        // In steps with room for the tar file's own records.
        VERIFY_LIMIT(4, "more than the limit",
                     [&](size_t n) { pull(imageOf({{"f", std::string(n * 250'000, 'a')}}), {.layerBytes = 1 << 20}); });
        VERIFY_LIMIT(1, "list of files", [&](size_t n) {
            std::vector<TarEntry> entries;
            while (entries.size() < n * 6) entries.push_back({std::to_string(entries.size())});
            pull(imageOf(entries), {.listingBytes = 2000});
        });
    }

    void ofAnArchive() {
        const auto import = [](size_t members, size_t bytes, const ImageLimits& limits) {
            Puller user;
            user.options.limits = limits;
            user.options.archive = user.scratch / "image.tar";
            const auto* script = "import io, sys, tarfile\nwith tarfile.open(sys.argv[1], 'w') as tar:\n"
                                 " for n in range(int(sys.argv[2])):\n"
                                 "  entry = tarfile.TarInfo(str(n)); entry.size = int(sys.argv[3])\n"
                                 "  entry.type = tarfile.REGTYPE if entry.size else tarfile.DIRTYPE\n"
                                 "  tar.addfile(entry, io.BytesIO(bytes(entry.size)))";
            runTool({"python3", "-c", script, user.options.archive, std::to_string(members), std::to_string(bytes)});
            const auto failure = user.failure("oci-archive:image.tar");
            return failure.contains("lacks index.json") ? "" : failure; // it was read whole
        };
        VERIFY_LIMIT(ImageLimits::archiveMembers, "exceeds the limit", [&](size_t n) { return import(n, 0, {}); });
        VERIFY_LIMIT(100'000, "exceeds the limit", [&](size_t n) { return import(1, n, {.archiveBytes = 100'000}); });
    }
};

QTEST_GUILESS_MAIN(ImageLimitsTest)
#include "image_limits_test.moc"
