#include "engine/sandbox/build/build_context.h"

#include "engine/base/directory.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/config/decoding.h"
#include "engine/image/digest.h"

#include <QProcess>
#include <QRegularExpression>

#include "engine/base/tree_copy.h"
#include <unistd.h>

namespace airlock {
namespace {

constexpr size_t maxDockerfileBytes = 1 << 20;
constexpr size_t maxContextDepth = 200;
constexpr size_t contextPieceBytes = 256 << 10;

/// Without "." and "..", and without a slash at either end. Empty for the context itself.
std::string withinContext(const std::string& path) {
    auto normal = (std::filesystem::path("/") / path).lexically_normal().relative_path().string();
    if (normal.ends_with('/')) normal.pop_back();
    return normal;
}

void addCopySources(QString rest, std::vector<std::string>& sources) {
    static const QRegularExpression flags(R"(^(--\S+\s+)*)");
    const auto given = flags.match(rest).captured();
    if (given.contains("--from=")) return;
    rest.remove(0, given.size());
    auto words = stringsIn(QJsonDocument::fromJson(rest.toUtf8()).array());
    if (words.empty()) {
        for (const auto& word : QProcess::splitCommand(rest)) words.push_back(word.toStdString());
    }
    if (!words.empty()) words.pop_back();
    std::erase_if(words, [](const std::string& word) { return word.starts_with("<<") || word.contains("://"); });
    sources.insert(sources.end(), words.begin(), words.end());
}

void addMountSources(const QString& rest, std::vector<std::string>& sources) {
    static const QRegularExpression mount(R"(--mount=(\S+))");
    for (const auto& match : mount.globalMatch(rest)) {
        QMap<QString, QString> options{{"type", "bind"}, {"source", "."}};
        for (const auto& option : match.captured(1).remove('"').split(','))
            options[option.section('=', 0, 0)] = option.section('=', 1);
        if (options["type"] == "bind" && !options.contains("from"))
            sources.push_back(options.value("src", options["source"]).toStdString());
    }
}

} // namespace

std::vector<std::string> contextSourcesOf(const std::string& dockerfile) {
    using Expression = QRegularExpression;
    static const Expression comment(R"(^[ \t]*(#.*)?\n)", Expression::MultilineOption);
    static const Expression continuation(R"(\\[ \t]*\n)");
    static const Expression instruction(R"(^[ \t]*(COPY|ADD|RUN)[ \t]+(.*))",
                                        Expression::MultilineOption | Expression::CaseInsensitiveOption);
    std::vector<std::string> sources;
    for (const auto& match : instruction.globalMatch(qt(dockerfile).remove(comment).remove(continuation)))
        match.captured(1).toUpper() == "RUN" ? addMountSources(match.captured(2), sources)
                                             : addCopySources(match.captured(2), sources);
    for (auto& source : sources) {
        // Only the builder knows what a variable stands for.
        if (const auto variable = source.find_first_of("$'\\"); variable != source.npos)
            source.resize(source.rfind('/', variable) + 1);
        source = withinContext(source);
        if (source.empty()) source = ".";
    }
    return sources;
}

BuildContext::BuildContext(const DockerfileConfig& config, std::filesystem::path root,
                           const std::vector<std::filesystem::path>& hidden, const std::vector<std::string>& masks)
    : project(std::move(root)), context(config.context), secret(parsePatterns(masks)) {
    for (const auto& path : hidden) secret.push_back(PathPattern::literal(path.native()));
    const Directory top(project);
    const auto read = [&](const std::string& path) {
        const bool isSecret = strongestMatch(secret, (project / path).native()) >= PathPattern::Match::At;
        const auto bytes = isSecret ? std::nullopt : top.read(path, maxDockerfileBytes);
        return bytes ? std::optional(decodeConfigText(*bytes, project / path)) : std::nullopt;
    };
    const auto text = read(config.path);
    if (!text) {
        throw ConfigError("vm.dockerfile: cannot read " + (project / config.path).string() +
                          ". It must be a file of at most " + formatSize(maxDockerfileBytes) +
                          " that is not masked, with no symlink on the way to it.");
    }
    if (!top.descend(context))
        throw ConfigError("vm.dockerfile.context: " + (project / context).string() +
                          " must be a directory, and not a symlink.");
    dockerfile = *text;
    for (const auto& source : contextSourcesOf(dockerfile)) {
        takesAll = takesAll || source == ".";
        if (source != ".") sources.push_back(PathPattern::parse(source).value_or(PathPattern::literal(source)));
    }
    readIgnoreFile(read(config.path + ".dockerignore")
                       .or_else([&] { return read(childPath(context, ".dockerignore")); })
                       .value_or(""));
}

void BuildContext::readIgnoreFile(const std::string& text) {
    for (const auto& typed : qt(text).split('\n')) {
        const auto line = typed.trimmed().toStdString();
        const bool isException = line.starts_with('!');
        const auto path = withinContext(trimmed(line.substr(isException ? 1 : 0)));
        if (!line.starts_with('#') && !path.empty())
            ignored.push_back({PathPattern::parse(path).value_or(PathPattern::literal(path)), isException});
    }
}

BuildContext::Verdict BuildContext::judge(const std::string& path, bool isDirectory) const {
    using Match = PathPattern::Match;
    if (strongestMatch(secret, (project / context / path).native()) >= Match::At) return Verdict::Leave;
    const auto named = strongestMatch(sources, path);
    // .git changes with every git command, and each change would rebuild the image.
    if ((path == ".git" && named == Match::None) || (!takesAll && named == Match::None)) return Verdict::Leave;
    bool isIgnored = false;
    bool hasExceptionBelow = false;
    for (const auto& [pattern, isException] : ignored) {
        const auto match = pattern.match(path);
        if (match >= Match::At) isIgnored = !isException;
        if (match == Match::Above && isException) hasExceptionBelow = true;
    }
    if (!isIgnored && (takesAll || named >= Match::At)) return Verdict::Take;
    return isDirectory && (!isIgnored || hasExceptionBelow) ? Verdict::LookInside : Verdict::Leave;
}

void BuildContext::walk(const Directory& directory, const std::string& prefix, size_t depth, const Visit& visit) const {
    const auto names = depth > maxContextDepth ? std::nullopt : directory.names();
    if (!names)
        throw Error("cannot read " + (project / context / prefix).string() +
                    " for the build. Add it to .dockerignore.");
    for (const auto& name : *names) {
        const auto path = childPath(prefix, name);
        const auto child = directory.child(name);
        const auto verdict = judge(path, child.has_value());
        if (verdict == Verdict::Take) visit(directory, name, path);
        if (verdict != Verdict::Leave && child) walk(*child, path, depth + 1, visit);
    }
}

std::string BuildContext::digest(const std::stop_token& stop) const {
    Hasher whole("sha256:");
    whole.add(digestOf(dockerfile));
    std::string piece(contextPieceBytes, '\0');
    walk(Directory(project).descend(context).value(), "", 0,
         [&](const Directory& parent, const std::string& name, const std::string& path) {
             const auto status = parent.status(name);
             const auto file = parent.openFile(name);
             Hasher content("sha256:");
             content.add(parent.readSymlink(name).value_or(""));
             for (ssize_t size = 0; file.get() >= 0 && (size = ::read(file, piece.data(), piece.size())) > 0;) {
                 if (stop.stop_requested()) throw Cancelled();
                 content.add(std::string_view(piece).substr(0, size));
             }
             whole.add(path + '\0' + std::to_string(status ? status->st_mode & (S_IFMT | S_IXUSR) : 0) +
                       content.finish());
         });
    return whole.finish();
}

void BuildContext::copyTo(const std::filesystem::path& directory) const {
    makeDirectories(directory / "context");
    writeFileAtomically(directory / "Dockerfile", dockerfile);
    const auto choose = [this](const std::string& path, bool isDirectory) {
        const auto verdict = judge(path, isDirectory);
        return verdict == Verdict::Take    ? CopyChoice::Copy
               : verdict == Verdict::Leave ? CopyChoice::Skip
                                           : CopyChoice::Search;
    };
    // From the project down, since the guest of a task or of another sandbox could replace the context by a symlink.
    const auto below = context.empty() ? "" : context + "/";
    const auto result = copyTree(project, directory / "context", [&](const std::string& path, bool isDirectory) {
        if (path.starts_with(below)) return choose(path.substr(below.size()), isDirectory);
        if (!isDirectory || !below.starts_with(path + "/")) return CopyChoice::Skip;
        return CopyChoice::Copy;
    });
    if (!result.unreadable.empty())
        throw Error("cannot read " + (project / result.unreadable.front()).string() +
                    " for the build. Add it to .dockerignore.");
}

} // namespace airlock
