#include "tests/vm/round_trip.h"

namespace airlock::test {

std::string roundTrip(Project& project, const MockSite& site, const std::string& config) {
    site.introduce(project);
    project.write("airlock.toml",
                  "mounts.notes = {source = '~/notes', target = '/notes'}\nmask.keys.paths = ['keys']\n" + config +
                      denyByDefault + "rules.api.allow = ['api.mock.test']\n");
    project.scratch.write("home/notes/note", "note ");
    project.write("keys/key", "");
    project.write("large", std::string(3 << 20, 'x'));
    const auto first = project.start("cat /notes/note; ls keys; echo back >file; uname -m >/kept; touch airlock.toml "
                                     "2>/dev/null && echo unprotected;" +
                                     statusOf("api.mock.test") + statusOf("other.mock.test") +
                                     "curl -s -T large https://api.mock.test/ | tail -c 3145728 | cmp - large; exit 3");
    if (first.code != 3 || first.out != "note 200 403 " || project.read("file") != "back\n")
        throw std::runtime_error(first.report());
    const auto second = project.start("cat /kept");
    if (second.code != 0) throw std::runtime_error(second.report());
    return second.out;
}

} // namespace airlock::test
