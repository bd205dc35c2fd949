#include "engine/image/docker_daemon.h"

#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"
#include "engine/image/docker_files.h"

#include <unistd.h>

namespace airlock {
namespace {

constexpr std::string_view unixScheme = "unix://";
constexpr std::string_view tcpScheme = "tcp://";

struct Endpoint {
    std::string address;
    /// The setting that asks for TLS, if one does.
    std::string tlsSetting;
};

/// Where `docker context use` points. No address for the default context.
Endpoint endpointOfContext(const Environment& environment) {
    const auto folder = dockerDirectory(environment);
    const auto name = environment.get("DOCKER_CONTEXT")
                          .value_or(stringIn(readableJsonIn(folder / "config.json").value("currentContext")));
    const auto id = hexOf(digestOf(name));
    const auto context = readableJsonIn(folder / "contexts/meta" / id / "meta.json");
    std::error_code unreadable;
    const bool hasTls = exists(folder / "contexts/tls" / id / "docker", unreadable);
    return {stringIn(context["Endpoints"]["docker"]["Host"]), hasTls ? "the Docker context " + printable(name) : ""};
}

Endpoint configuredEndpoint(const Environment& environment) {
    const auto address = environment.get("DOCKER_HOST").value_or("");
    if (address.empty()) return endpointOfContext(environment);
    for (const char* variable : {"DOCKER_TLS_VERIFY", "DOCKER_TLS"}) {
        if (!environment.get(variable).value_or("").empty()) return {address, variable}; // to Docker, "0" is on too
    }
    return {address};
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

DockerDaemon::DockerDaemon(const Environment& environment) {
    const auto endpoint = configuredEndpoint(environment);
    address = endpoint.address.empty() ? usualAddress(environment) : endpoint.address;
    std::error_code unreadable;
    if (address.starts_with(unixScheme)) {
        if (std::filesystem::is_socket(address.substr(unixScheme.size()), unreadable)) return;
        throw ImageUnavailable("no Docker daemon is at " + printable(address) +
                               ". Start it, or correct DOCKER_HOST or Docker's context.");
    }
    if (address.starts_with(tcpScheme) && endpoint.tlsSetting.empty()) return;
    throw ImageUnavailable((endpoint.tlsSetting.empty() ? "" : endpoint.tlsSetting + " asks for TLS, but ") +
                           "DOCKER_HOST or Docker's context must be unix://PATH, or tcp://HOST:PORT without TLS. "
                           "Or use `docker save`, and name the file as docker-archive:PATH.");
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
    HttpResponse response(Environment(), request, options); // the daemon is never reached through a proxy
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
