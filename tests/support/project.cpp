#include "tests/support/project.h"

#include "tests/support/service.h"

namespace airlock::test {

std::string airlockProgram() {
    return Environment::ofThisProcess()
        .get("AIRLOCK_TEST_PROGRAM")
        .value_or(builtInstallation().prefix / "bin/airlock");
}

std::string copyInstallation(const std::filesystem::path& prefix, const std::filesystem::path& guest) {
    using enum std::filesystem::copy_options;
    create_directories(prefix);
    for (const char* part : {"bin", "libexec"})
        copy(builtInstallation().prefix / part, prefix / part, recursive | copy_symlinks);
    copy(guest / "share", prefix / "share", recursive);
    return prefix / "bin/airlock";
}

Project::Project(std::string_view config, const std::filesystem::path& name) : folder(scratch / name) {
    const auto accel = Environment::ofThisProcess().get("AIRLOCK_TEST_ACCEL");
    scratch.write("home/.airlock/config.toml", "[vm]\nimage = \"builtin:base\"\ncpus = 1\nmemory = \"512 MB\"\n" +
                                                   (accel ? "accel = '" + *accel + "'\n" : ""));
    write("airlock.toml", config);
}

std::filesystem::path Project::write(const std::filesystem::path& file, std::string_view content) const {
    return scratch.write(folder / file, content);
}

std::string Project::read(const std::filesystem::path& file) const {
    return scratch.read(folder / file);
}

Command Project::command(std::vector<std::string> arguments, const std::filesystem::path& below) const {
    arguments.insert(arguments.begin(), {"env", "--chdir", folder / below});
    return commandFor(std::move(arguments), environment);
}

Run Project::launch(std::vector<std::string> arguments, std::optional<Window> window) const {
    arguments.insert(arguments.begin(), program);
    arguments.insert(arguments.begin(), wrapper.begin(), wrapper.end());
    return Run(command(std::move(arguments)), window);
}

Outcome Project::airlock(std::vector<std::string> arguments, std::string_view input) const {
    auto run = launch(std::move(arguments));
    run.send(input);
    return run.finish();
}

Outcome Project::start(const std::string& script) const {
    return airlock({"start", "-q", "--", "sh", "-c", script});
}

void Project::manage(std::string_view policy) {
    const auto file = scratch.write("etc/airlock/policy.toml", policy);
    wrapper = {"bwrap", "--die-with-parent",       "--dev-bind", "/", "/", "--tmpfs", "/etc", "--ro-bind",
               file,    "/etc/airlock/policy.toml"};
    for (const char* kept : {"/etc/passwd", "/etc/ld.so.cache"})
        wrapper.insert(wrapper.end(), {"--ro-bind", kept, kept});
}

Run& Project::boot(const std::vector<std::string>& options) {
    std::vector<std::string> arguments{"start", "--", "sh", "-c", "echo up; exec cat"};
    arguments.insert(arguments.begin() + 1, options.begin(), options.end());
    running = launch(arguments);
    running->await("up\n");
    return *running;
}

Outcome Project::exec(const std::string& script, std::string_view input) const {
    return airlock({"exec", "sh", "-c", script}, input);
}

Outcome Project::stop() {
    auto outcome = running->finish();
    running.reset();
    return outcome;
}

} // namespace airlock::test
