// Installing the CA into the stores of fake images. OpenSSL makes and checks the contents.

#include "guest/trust/der.h"
#include "guest/trust/trust_stores.h"
#include "tests/support/limits.h"
#include "tests/support/scratch.h"
#include "tests/support/service.h"

#include <QTest>

#include <map>
#include <openssl/sha.h>
#include <sys/stat.h>

using namespace airlock::guest;
using namespace airlock::test;
using namespace std::string_literals;
namespace fs = std::filesystem;

namespace {

constexpr const char* debianBundle = "etc/ssl/certs/ca-certificates.crt";

struct Authority {
    explicit Authority(const std::string& subject) {
        const Scratch folder;
        const std::string file = folder / "pem";
        runTool({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout",
                 folder / "key", "-subj", subject, "-out", file});
        runTool({"openssl", "x509", "-in", file, "-outform", "DER", "-out", folder / "der"});
        pem = folder.read("pem");
        der = folder.read("der");
        hash = runTool({"openssl", "x509", "-in", file, "-noout", "-subject_hash"}).substr(0, 8);
    }

    std::string pem;
    std::string der;
    std::string hash;
};

std::string jksStore(const std::vector<std::pair<std::string, std::string>>& entries) {
    std::string body = "\xfe\xed\xfe\xed\0\0\0\2"s + bigEndian(entries.size(), 4);
    for (const auto& [alias, der] : entries) {
        body += bigEndian(2, 4) + bigEndian(alias.size(), 2) + alias + bigEndian(0, 8) + "\0\5X.509"s +
                bigEndian(der.size(), 4) + der;
    }
    const auto keyed = "\0c\0h\0a\0n\0g\0e\0i\0tMighty Aphrodite"s + body;
    std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
    SHA1(reinterpret_cast<const unsigned char*>(keyed.data()), keyed.size(), digest.data());
    return body.append(digest.begin(), digest.end());
}

void link(const Scratch& root, const fs::path& path, const fs::path& target) {
    create_directories((root / path).parent_path());
    create_symlink(target, root / path);
}

/// A file that is written again gets a new inode or a new time.
std::map<fs::path, std::pair<ino_t, long>> snapshot(const Scratch& root) {
    std::map<fs::path, std::pair<ino_t, long>> files;
    for (const auto& entry : fs::recursive_directory_iterator(root.path())) {
        struct stat status{};
        lstat(entry.path().c_str(), &status);
        files[entry.path()] = {status.st_ino, status.st_ctim.tv_nsec};
    }
    return files;
}

} // namespace

class TrustTest : public QObject {
    Q_OBJECT

    const Authority publicRoot{"/CN=Public Root"};
    const Authority first{"/C=FI/O=Airlock  Project /CN=First CA"};
    const Authority second{"/CN=Second CA"};

private Q_SLOTS:
    void eachFamilyGetsItsBundleAndAnchor_data() {
        QTest::addColumn<std::string>("bundle");
        QTest::addColumn<std::string>("alias");
        QTest::addColumn<std::string>("anchors");
        QTest::newRow("Debian, Alpine") << std::string(debianBundle) << "etc/ssl/cert.pem"s
                                        << "usr/local/share/ca-certificates"s;
        QTest::newRow("Fedora") << "etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem"s
                                << "etc/pki/tls/certs/ca-bundle.crt"s << "etc/pki/ca-trust/source/anchors"s;
        QTest::newRow("openSUSE") << "var/lib/ca-certificates/ca-bundle.pem"s << "etc/ssl/ca-bundle.pem"s
                                  << "etc/pki/trust/anchors"s;
        QTest::newRow("Arch") << "etc/ca-certificates/extracted/tls-ca-bundle.pem"s << std::string(debianBundle)
                              << "etc/ca-certificates/trust-source/anchors"s;
    }
    void eachFamilyGetsItsBundleAndAnchor() {
        QFETCH(const std::string, bundle);
        QFETCH(const std::string, alias);
        QFETCH(const std::string, anchors);
        const Scratch root;
        permissions(root.write(bundle, publicRoot.pem), fs::perms(0444));
        link(root, alias, "/" + bundle);
        installCertificate(first.pem, root.path());
        QCOMPARE(root.read(bundle), publicRoot.pem + first.pem);
        QCOMPARE(status(root / bundle).permissions(), fs::perms(0444));
        QVERIFY(is_symlink(root / alias));
        QCOMPARE(root.read(anchors + "/airlock.crt"), first.pem);
        QCOMPARE(root.read("etc/airlock/ca.crt"), first.pem);
        const auto offered = read_symlink(root / "etc/airlock/bundle.crt");
        QVERIFY(offered == "/" + bundle || offered == "/" + alias);
    }

    void emptyImageGetsABundleAndTheVariables() {
        const Scratch root;
        QVERIFY(trustEnvironment(root.path()).empty());
        installCertificate(first.pem, root.path());
        QCOMPARE(root.read(debianBundle), first.pem);
        QVERIFY(!exists(root / "etc/pki"));
        const auto variables = trustEnvironment(root.path());
        QCOMPARE(std::ranges::count(variables, "NODE_EXTRA_CA_CERTS=/etc/airlock/ca.crt"), 1);
        QCOMPARE(std::ranges::count(variables, "SSL_CERT_FILE=/etc/airlock/bundle.crt"), 1);
    }

    void secondBootWritesNothing() {
        const Scratch root;
        root.write(debianBundle, "# no final newline");
        root.write("etc/ssl/certs/java/cacerts", jksStore({{"root", publicRoot.der}}));
        installCertificate(first.pem, root.path());
        QCOMPARE(root.read(debianBundle), "# no final newline\n" + first.pem);
        const auto before = snapshot(root);
        installCertificate(QByteArray(first.pem.c_str()).replace("\n", "\r\n").toStdString(), root.path());
        QVERIFY(snapshot(root) == before);
    }

    void replacedAuthorityIsTakenOutEvenOfARebuiltBundle() {
        const Scratch root;
        const auto* certifi = "usr/local/lib/python3.13/site-packages/certifi/cacert.pem";
        root.write(certifi, publicRoot.pem);
        installCertificate(first.pem, root.path());
        QCOMPARE(read_symlink(root / "etc/ssl/certs" / (first.hash + ".0")), "/etc/airlock/ca.crt");
        root.write(debianBundle, first.pem + publicRoot.pem);
        installCertificate(second.pem, root.path());
        QCOMPARE(root.read(debianBundle), publicRoot.pem + second.pem);
        QCOMPARE(root.read(certifi), publicRoot.pem + second.pem);
        QVERIFY(!is_symlink(root / "etc/ssl/certs" / (first.hash + ".0")));
        QVERIFY(is_symlink(root / "etc/ssl/certs" / (second.hash + ".0")));
    }

    void hashedNameOfAnotherAuthorityIsKept() {
        const Scratch root;
        const auto name = "etc/ssl/certs/" + first.hash;
        root.write(name + ".0", publicRoot.pem);
        installCertificate(first.pem, root.path());
        QCOMPARE(root.read(name + ".0"), publicRoot.pem);
        QVERIFY(is_symlink(root / (name + ".1")));
    }

    void jksStoreHoldsTheCurrentAuthority() {
        const Scratch root;
        const auto* store = "usr/lib/jvm/java-8/jre/lib/security/cacerts";
        root.write(store, jksStore({{"root", publicRoot.der}, {"debian:airlock.pem", first.der}}));
        installCertificate(first.pem, root.path());
        installCertificate(second.pem, root.path());
        QVERIFY(root.read(store) == jksStore({{"airlock", second.der}, {"root", publicRoot.der}}));
    }

    void pkcs12StoreHoldsTheCurrentAuthority() {
        const Scratch root;
        const std::string store = root.write("opt/java/openjdk/lib/security/cacerts", "");
        runTool({"openssl", "pkcs12", "-export", "-nokeys", "-nomac", "-certpbe", "NONE", "-passout", "pass:", "-in",
                 root.write("root.pem", publicRoot.pem), "-out", store});
        installCertificate(first.pem, root.path());
        installCertificate(second.pem, root.path());
        const auto listing = runTool({"openssl", "pkcs12", "-nomacver", "-passin", "pass:", "-in", store});
        QVERIFY2(listing.contains(publicRoot.pem) && listing.contains(second.pem) && !listing.contains(first.pem) &&
                     listing.contains("friendlyName: airlock") && listing.contains("Any Extended Key Usage"),
                 listing.c_str());
    }

    void brokenStoresAreLeftAloneAndStopNothing() {
        const Scratch root;
        auto otherPassword = jksStore({{"root", publicRoot.der}});
        otherPassword.back() ^= 1;
        const std::map<std::string, std::string> broken{{"opt/a/lib/security/cacerts", otherPassword},
                                                        {"opt/b/lib/security/cacerts", otherPassword.substr(0, 40)},
                                                        {"opt/c/lib/security/cacerts", ""}};
        for (const auto& [path, content] : broken) root.write(path, content);
        link(root, "etc/ssl/cert.pem", "cert.pem");
        root.write("usr/local/share", "a file in the way");
        installCertificate(first.pem, root.path());
        for (const auto& [path, content] : broken) QVERIFY(root.read(path) == content);
        QCOMPARE(root.read(debianBundle), first.pem);
        QCOMPARE(root.read("etc/airlock/ca.crt"), first.pem);
    }

    void aStoreThatIsTooLargeOrTooFarIsLeftAlone() {
        VERIFY_LIMIT(16 << 20, "left alone", [&](size_t n) {
            const Scratch root;
            root.write(debianBundle, std::string(n, '\n'));
            installCertificate(first.pem, root.path());
            return root.read(debianBundle).ends_with(first.pem) ? "" : "left alone";
        });
        VERIFY_LIMIT(40, "left alone", [&](size_t n) {
            const Scratch root;
            const auto store = root.write(std::to_string(n), publicRoot.pem);
            link(root, debianBundle, "/1");
            while (--n > 0) link(root, std::to_string(n), std::to_string(n + 1));
            installCertificate(first.pem, root.path());
            return root.read(store).ends_with(first.pem) ? "" : "left alone";
        });
    }

    void whatIsNoCertificateChangesNothing() {
        const Scratch root;
        const auto before = snapshot(root);
        installCertificate("", root.path());
        installCertificate("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n", root.path());
        QVERIFY(snapshot(root) == before);
    }
};

QTEST_GUILESS_MAIN(TrustTest)
#include "trust_test.moc"
