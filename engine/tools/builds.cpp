#include "engine/tools/builds.h"

#include "engine/base/json.h"

#include <QRegularExpression>

#include <algorithm>

namespace airlock {
namespace {

QStringList wordsOf(const std::string& name) {
    static const QRegularExpression separator("[^a-z0-9]+");
    auto text = qt(name).toLower();
    text.replace("x86_64", "x64").replace("x86-64", "x64").replace("amd64", "x64").replace("aarch64", "arm64");
    return text.replace("linuxmusl", "linux-musl").split(separator, Qt::SkipEmptyParts);
}

/// What the name of a dependency says about it.
struct BuildName {
    /// The words that name no platform.
    QString family;
    QString os;
    QString cpu;
    std::optional<Libc> libc;
    bool isBaseline = false;

    BuildName(const Package& package, const Dependency& dependency) {
        static const QStringList systems{"linux",  "darwin", "macos",   "mac",     "osx",
                                         "win32",  "win",    "windows", "freebsd", "openbsd",
                                         "netbsd", "sunos",  "android", "aix",     "openharmony"};
        static const QStringList cpus{"x64",     "arm64",    "ia32",   "x86",      "i686",  "arm",
                                      "armv7",   "armhf",    "ppc64",  "ppc64le",  "s390x", "riscv64",
                                      "loong64", "mips64el", "wasm32", "universal"};
        auto words = wordsOf(dependency.alias);
        for (const auto& word : wordsOf(package.name)) words.removeOne(word); // as in "arm-tool-linux-x64"
        for (const auto& word : words) {
            if (systems.contains(word)) {
                os = word;
            } else if (cpus.contains(word)) {
                cpu = word;
            } else if (word == "musl" || word == "alpine") {
                libc = Libc::Musl;
            } else if (word == "gnu" || word == "glibc") {
                libc = Libc::Glibc;
            } else if (word == "baseline") {
                isBaseline = true;
            } else {
                family += word + " ";
            }
        }
        // A name such as "is-windows" is not a platform build, so only its metadata decides.
        if (cpu.isEmpty() && !isPublishedWith(package, dependency)) *this = BuildName(dependency);
    }

    bool excludes(const ToolPlatform& platform) const {
        return (!os.isEmpty() && os != "linux") || (!cpu.isEmpty() && cpu != "universal" && cpu != qt(platform.cpu)) ||
               (libc == Libc::Glibc && platform.libc == Libc::Musl);
    }

    /// Lower is better. A build for musl is often static, so it is worth a try where there is no other.
    int libcRank(const ToolPlatform& platform) const {
        return (libc == Libc::Musl) == (platform.libc == Libc::Musl) ? 0 : 1;
    }

private:
    explicit BuildName(const Dependency& dependency) : family(qt(dependency.alias)) {}
};

} // namespace

std::vector<std::vector<Dependency>> optionalChoices(const Package& package, const ToolPlatform& platform) {
    using Rank = std::pair<int, bool>;
    std::map<QString, std::multimap<Rank, Dependency>> families;
    for (const auto& dependency : package.dependencies) {
        if (dependency.kind != Dependency::Kind::Optional) continue;
        const BuildName name(package, dependency);
        if (name.excludes(platform)) continue;
        families[name.family].emplace(Rank(name.libcRank(platform), name.isBaseline != platform.needsBaseline()),
                                      dependency);
    }
    std::vector<std::vector<Dependency>> choices;
    for (const auto& [family, ranked] : families) {
        auto& choice = choices.emplace_back();
        // If there is a build for this C library, builds for the other C library are not fallbacks.
        for (const auto& [rank, dependency] : ranked) {
            if (rank.first == ranked.begin()->first.first) choice.push_back(dependency);
        }
    }
    return choices;
}

bool isNamedAsBuild(const Package& package, const Dependency& dependency) {
    return !BuildName(package, dependency).cpu.isEmpty();
}

bool isPublishedWith(const Package& package, const Dependency& dependency) {
    return dependency.spec.name == package.name || dependency.alias.starts_with(package.name + "-") ||
           (dependency.spec.version == package.version &&
            wordsOf(dependency.alias).value(0) == wordsOf(package.name).value(0));
}

} // namespace airlock
