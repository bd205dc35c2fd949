#include "engine/config/project_data.h"

#include <QCryptographicHash>

#include <algorithm>

namespace airlock {

ProjectData::ProjectData(const std::filesystem::path& home, const std::filesystem::path& project) {
    // The name is only for people. The hash tells the projects apart.
    auto name = project.filename().string().substr(0, 40);
    std::ranges::replace_if(name, [](unsigned char letter) { return letter > 127 || !std::isalnum(letter); }, '-');
    name.erase(0, name.find_first_not_of('-'));
    const auto hash = QCryptographicHash::hash(project.native(), QCryptographicHash::Sha256).toHex().left(32);
    root = parentIn(home) / ((name.empty() ? "" : name + "-") + hash.toStdString());
}

ProjectData ProjectData::ofTask(const std::string& task) const {
    auto data = *this;
    data.root /= "tasks/" + task;
    return data;
}

std::filesystem::path ProjectData::agentState(const std::string& agent, std::string directory) const {
    // Side by side: if one were inside another, the guest could replace it with a symlink.
    std::ranges::replace(directory, '/', '+');
    return root / "agents" / agent / directory.substr(2);
}

} // namespace airlock
