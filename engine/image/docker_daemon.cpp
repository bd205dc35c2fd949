#include "engine/image/docker_daemon.h"

#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"
#include "engine/image/docker_login.h"

#include <unistd.h>

namespace airlock {
namespace {

constexpr std::string_view unixScheme = "unix://";
constexpr std::string_view tcpScheme = "tcp://";

/// Where `docker context use` points. Empty for the default context.
std::string addressOfContext(const Environment& environment) {
    const auto folder = dockerFolder(environment);
    const auto objectIn = [](const std::filesystem::path& file) {
        if (access(file.c_str(), R_OK) != 0) return QJsonObject(); // as `sudo docker login` leaves it
        return jsonObjectIn(readFile(file, ImageLimits::documentBytes).value_or(""));
    };
    const auto name =
        environment.get("DOCKER_CONTEXT").value_or(stringIn(objectIn(folder / "config.json").value("currentContext")));
    const auto context = objectIn(folder / "contexts/meta" / hexOf(digestOf(name)) / "meta.json");
    return stringIn(context["Endpoints"]["docker"]["Host"]);
}

std::string usualAddress(const Environment& environment) {
    const std::filesystem::path runtime = environment.get("XDG_RUNTIME_DIR").value_or("/run");
    const auto home = environment.home();
    for (const auto& socket :
         {std::filesystem::path("/var/run/docker.sock"), runtime / "docker.sock", home / ".docker/run/docker.sock",
          home / ".docker/desktop/docker.sock", home / ".colima/default/docker.sock", runtime / "podman/podman.sock"}) {
        std::error_code unreadable;
        if (is_socket(socket, unreadable) && access(socket.c_str(), W_OK) == 0)
            return std::string(unixScheme) + socket.string();
    }
    throw ImageUnavailable("no Docker daemon that you may use was found. Start one, or name it in DOCKER_HOST.");
}

} // namespace

DockerDaemon::DockerDaemon(const Environment& environment) : address(environment.get("DOCKER_HOST").value_or("")) {
    if (address.empty()) address = addressOfContext(environment);
    if (address.empty()) address = usualAddress(environment);
    std::error_code unreadable;
    if (address.starts_with(unixScheme)) {
        if (std::filesystem::is_socket(address.substr(unixScheme.size()), unreadable)) return;
        throw ImageUnavailable("no Docker daemon is at " + printable(address) +
                               ". Start it, or correct DOCKER_HOST or Docker's context.");
    }
    if (!address.starts_with(tcpScheme) || environment.isOn("DOCKER_TLS_VERIFY")) {
        throw ImageUnavailable("DOCKER_HOST or Docker's context must be unix://PATH, or tcp://HOST:PORT without TLS. "
                               "Or use `docker save`, "
                               "and name the file as docker-archive:PATH.");
    }
}

DockerDaemon DockerDaemon::ofPodman(const Environment& environment) {
    const auto usual =
        std::string(unixScheme) + environment.get("XDG_RUNTIME_DIR").value_or("/run") + "/podman/podman.sock";
    const auto named = environment.get("CONTAINER_HOST").value_or("");
    const auto address = named.empty() ? usual : named;
    try {
        return DockerDaemon(Environment{{{"DOCKER_HOST", address}}});
    } catch (const ImageUnavailable&) {
        throw ImageUnavailable("Podman's service is not at " + printable(address) +
                               ". Run `systemctl --user start podman.socket`, or set CONTAINER_HOST to unix://PATH.");
    }
}

HttpResponse DockerDaemon::get(const std::string& path, const PullOptions& options) const {
    HttpRequest request;
    if (address.starts_with(unixScheme)) {
        request.socket = qt(address.substr(unixScheme.size()));
        request.url = QUrl("unix+http://docker");
    } else {
        request.url = QUrl(qt("http://" + address.substr(tcpScheme.size())));
        request.url.setPort(request.url.port(2375));
    }
    request.url.setPath(qt(path));
    HttpResponse response(Environment(), request, options); // no company proxy leads to it
    if (response.status() == 200) return response;
    const auto said = printable(stringIn(jsonObjectIn(response.readDocument()).value("message")).substr(0, 300));
    if (response.status() == 404) throw NoSuchImage();
    throw ImageUnavailable("Docker answered " + std::to_string(response.status()) + ": " + said);
}

std::string DockerDaemon::imageId(const std::string& name, const PullOptions& options) const {
    auto id = stringIn(jsonObjectIn(get("/images/" + name + "/json", options).readDocument()).value("Id"));
    if (!isDigest(id)) throw ImageUnavailable("what is at " + printable(address) + " does not answer as Docker does.");
    return id;
}

BlobReader DockerDaemon::save(const std::string& id, const PullOptions& options) const {
    return [response = std::make_shared<HttpResponse>(get("/images/" + id + "/get", options))] {
        return response->read();
    };
}

} // namespace airlock
