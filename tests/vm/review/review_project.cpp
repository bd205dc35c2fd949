#include "tests/vm/review/review_project.h"

#include "engine/base/files.h"
#include "engine/base/text.h"

#include <QCryptographicHash>

#include <format>
#include <set>
#include <sys/stat.h>

namespace airlock::test {

ReviewProject::ReviewProject(const std::string& config) {
    write("airlock.toml", config);
    write("package.json", R"({"name": "shop", "scripts": {"test": "jest"}})");
    onHost(
        "mkdir src; seq 5 >a.txt; echo b >b.txt; echo 'int main;' >src/main.c; printf '.env\\nbuild/\\n' >.gitignore;"
        "git add -A; git commit -qm second; echo dirty >>b.txt; echo staged >staged.txt; git add staged.txt;"
        "echo notes >notes.txt; echo KEY=1 >.env; chmod 600 .env");
}

std::string ReviewProject::fingerprint(bool withGit, const std::filesystem::path& directory) const {
    const auto top = path() / directory;
    std::set<std::string> lines;
    for (std::filesystem::recursive_directory_iterator entry(top); entry != end(entry); ++entry) {
        const auto name = entry->path().lexically_relative(top).string();
        if (name == ".airlock" || name == (withGit ? ".git/objects" : ".git")) {
            entry.disable_recursion_pending();
            continue;
        }
        struct stat status{};
        lstat(entry->path().c_str(), &status);
        const auto content = S_ISLNK(status.st_mode)   ? read_symlink(entry->path()).string()
                             : S_ISREG(status.st_mode) ? readFile(entry->path(), SIZE_MAX).value_or("")
                                                       : "";
        const auto digest = QCryptographicHash::hash(content, QCryptographicHash::Sha256).toHex().left(16);
        lines.insert(std::format("{} {:o} {}", printable(name), status.st_mode, digest.toStdString()));
    }
    return join({lines.begin(), lines.end()}, "\n");
}

std::string ReviewProject::gitState() const {
    return onHost("git fsck --no-dangling 2>&1; git show-ref --head; cat .git/HEAD; git ls-files -s;"
                  "git --no-optional-locks status --short");
}

std::string ReviewProject::succeeds(std::vector<std::string> arguments) const {
    const auto outcome = airlock(std::move(arguments));
    if (outcome.code != 0) throw std::runtime_error(outcome.report());
    return outcome.out;
}

Outcome ReviewProject::runLoudly(const std::string& script, std::vector<std::string> options) const {
    options.insert(options.begin(), "start");
    options.insert(options.end(), {"--", "sh", "-ec", script});
    return airlock(std::move(options));
}

void ReviewProject::inTask(const std::string& task, const std::string& script) const {
    succeeds({"start", "--task", task, "--", "sh", "-ec", script});
}

std::string ReviewProject::changes(std::vector<std::string> options) const {
    options.insert(options.begin(), {"changes", "--json"});
    std::string lines;
    for (const auto& item : jsonObjectIn(succeeds(std::move(options))).value("files").toArray()) {
        const auto file = item.toObject();
        lines += trimmed(join(
                     {stringIn(file["change"]), stringIn(file["path"]), stringIn(file["by"]), stringIn(file["flag"])},
                     " ")) +
                 "\n";
    }
    return lines;
}

QJsonArray ReviewProject::checkpoints() const {
    return QJsonDocument::fromJson(QByteArray::fromStdString(succeeds({"checkpoints", "--json"}))).array();
}

std::filesystem::path ReviewProject::store() const {
    return childrenOf(scratch / "home/.airlock/projects").at(0) / "checkpoints";
}

std::filesystem::path ReviewProject::copyOf(const std::string& task) const {
    return store().parent_path() / "tasks" / task / "work";
}

void ReviewProject::setCheckpoints(const std::string& settings) const {
    scratch.write("home/.airlock/settings.toml", "[checkpoints]\n" + settings);
}

std::string randomChanges(std::mt19937& dice, int count) {
    const auto pick = [&](const std::vector<std::string>& choices) { return choices[dice() % choices.size()]; };
    const auto randomPath = [&] {
        std::string path = "./";
        for (auto depth = dice() % 3; depth > 0; --depth) path += pick({"src", "d", "e", "build"}) + "/";
        return "'" + path +
               pick({"a.txt", "main.c", "d", "e", "src", ".env", "b.txt", "sp ace", "new\nline", "-r", "ü", "\xff"}) +
               "'";
    };
    std::string script = "exec 2>/dev/null\n";
    for (int made = 0; made < count; ++made) {
        const auto path = randomPath();
        const auto other = randomPath();
        const auto number = std::to_string(dice() % 100000);
        const auto make = "mkdir -p \"$(dirname " + path + ")\"; ";
        const auto ifFile = "[ -f " + path + " ] && ";
        script += pick({make + "[ -p " + path + " ] || echo " + number + " >" + path,
                        make + "rm -rf " + path + "; seq " + number + " >" + path,
                        make + "rm -rf " + path + "; head -c " +
                            std::to_string(dice() % 4 == 0 ? 5'000'000 : dice() % 9000) + " /dev/urandom >" + path,
                        ifFile + "echo " + number + " >>" + path, ifFile + ": >" + path, ifFile + "sed -i 1d " + path,
                        ifFile + "chmod " + pick({"755", "600", "444", "664"}) + " " + path,
                        ifFile + "ln " + path + " " + other,
                        "[ -d " + path + " ] && chmod " + pick({"700", "775", "555"}) + " " + path, "mkdir -p " + path,
                        "chmod -R u+w " + path + "; rm -rf " + path, "mv " + path + " " + other,
                        make + "ln -s " + pick({"missing", "nowhere/x", "/nonexistent/x"}) + " " + path,
                        make + "mkfifo \"$(dirname " + path + ")/pipe\"", "git add -A", "git commit -qam " + number,
                        pick({"git branch b" + number, "git tag t" + number, "git stash -q",
                              "git checkout -qb c" + number, "git gc -q"})}) +
                  "\n";
    }
    return script + "true\n";
}

} // namespace airlock::test
