#include "engine/tools/launcher.h"

#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/tools/semver.h"

#include "engine/workspace/shell_word.h"
#include <QRegularExpression>

namespace airlock {
namespace {

constexpr std::string_view launcherStart = R"sh(
self=$0
if [ -L "$self" ]; then self=$(readlink -f "$self"); fi
case $self in */*) ;; *) self=./$self ;; esac
file=${self%/*}/..$file
fail() {
    printf 'airlock: %s %s\n' "$command" "$1" >&2
    exit 127
}
)sh";

constexpr std::string_view nodeCheck = R"sh(
fix='Set vm.image = "node:lts", or install Node.js in the sandbox.'
found=$(node --version 2>/dev/null) || fail "needs $needed, which this image does not have. $fix"
rest=${found#v}
for least in $minimum; do
    number=${rest%%[!0-9]*}
    rest=${rest#*.}
    if [ "${number:-$least}" -gt "$least" ]; then break; fi
    if [ "${number:-$least}" -lt "$least" ]; then fail "needs $needed, but this image has $found. $fix"; fi
done
)sh";

/// With --list, both the glibc and the musl loader report missing libraries.
constexpr std::string_view libraryCheck = R"sh(
[ -e "$loader" ] || fail "is built for $libc, and this image lacks $loader. Set vm.image to $images."
if ! report=$("$loader" --list "$file" 2>&1); then
    library=
    case $libc$report in
    *'loading shared library '*) library=${report#*loading shared library } ;;
    *'loading shared libraries: '*) library=${report#*loading shared libraries: } ;;
    *"version \`"*"' not found"* | musl*'Error relocating '*)
        fail "needs newer libraries than this image has. Set vm.image to a later release." ;;
    esac
    library=${library%%:*}
    case $library in
    '') ;;
    libstdc++* | libgcc_s*) fail "needs $library, which this image does not have. Run \`$install\` in the sandbox, as root." ;;
    *) fail "needs $library, which this image does not have. Install it in the sandbox, or choose another vm.image." ;;
    esac
fi
exec "$file" "$@"
)sh";

std::string assignment(const char* name, const std::string& value) {
    return name + ("=" + shellQuoted(value)) + "\n";
}

/// The options after "node" in a script's first line. Nothing if that line names another interpreter.
std::optional<QStringList> nodeOptionsOf(const Program& program) {
    static const QRegularExpression line(R"(\A\s*(?:\S*/env\s+(?:-\S+\s+)*)?(?:\S*/)?node(?:js)?(?:\s+(.*))?\z)");
    const auto match = line.match(qt(program.interpreter));
    return match.hasMatch() ? std::optional(match.captured(1).simplified().split(' ', Qt::SkipEmptyParts))
                            : std::nullopt;
}

std::string nodeLauncher(const PackedFile& file, const Package& package) {
    const auto range = VersionRange::parse(package.nodeRange);
    const auto [major, minor, patch] = (range ? range->lowerBound() : SemanticVersion{}).numbers;
    std::vector minimum{std::to_string(major)};
    if (minor > 0 || patch > 0) minimum.push_back(std::to_string(minor));
    if (patch > 0) minimum.push_back(std::to_string(patch));

    // An agent's ACP command has its own Node.js, which its child processes must not inherit.
    const std::string ownRuntime =
        R"sh([ -z "${AIRLOCK_NODE-}" ] || { set -- "$AIRLOCK_NODE" "$file" "$@"; unset AIRLOCK_NODE; exec "$@"; }
)sh";
    std::string start = "exec node";
    for (const auto& option : nodeOptionsOf(file.program).value_or(QStringList()))
        start += " " + shellQuoted(option.toStdString());
    return ownRuntime + assignment("needed", major > 0 ? "Node.js " + join(minimum, ".") + " or later" : "Node.js") +
           assignment("minimum", join(minimum, " ")) + std::string(nodeCheck) + start + " \"$file\" \"$@\"\n";
}

std::string nativeLauncher(const Program& program) {
    const bool musl = program.usesMusl();
    return assignment("loader", printable(program.interpreter)) + assignment("libc", musl ? "musl" : "glibc") +
           assignment("images", musl ? "one with musl, such as alpine" : "one with glibc, such as debian") +
           assignment("install", musl ? "apk add libstdc++ libgcc" : "apt-get install libstdc++6") +
           std::string(libraryCheck);
}

} // namespace

bool isNodeScript(const PackedFile& file) {
    if (file.program.kind == Program::Kind::Script) return nodeOptionsOf(file.program).has_value();
    return file.program.kind == Program::Kind::Other &&
           (file.path.ends_with(".js") || file.path.ends_with(".mjs") || file.path.ends_with(".cjs"));
}

std::optional<std::string> launcherFor(const std::string& command, const PackedFile& file, const Package& package,
                                       const ToolPlatform& platform) {
    const auto start = "#!/bin/sh\n" + assignment("command", printable(command)) + assignment("file", file.path) +
                       std::string(launcherStart);
    if (isNodeScript(file)) return start + nodeLauncher(file, package);
    const auto& program = file.program;
    if (program.kind != Program::Kind::Native || program.interpreter.empty()) return std::nullopt;
    if (program.needsOnlyLibc && program.usesMusl() == (platform.libc == Libc::Musl)) return std::nullopt;
    return start + nativeLauncher(program);
}

} // namespace airlock
