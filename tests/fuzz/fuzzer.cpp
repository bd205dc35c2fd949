// libFuzzer's entry. AIRLOCK_FUZZ_TARGET names the target, whose seeds are added to the first corpus directory. Without
// the variable, it lists the targets.
#include "engine/base/files.h"
#include "tests/fuzz/targets.h"

#include <cstdio>
#include <cstdlib>

namespace {

const airlock::test::FuzzTarget& chosenTarget() {
    static const auto& target = airlock::test::fuzzTargets().at(std::getenv("AIRLOCK_FUZZ_TARGET"));
    return target;
}

} // namespace

// NOLINTBEGIN(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
    if (std::getenv("AIRLOCK_FUZZ_TARGET") == nullptr) {
        for (const auto& [name, target] : airlock::test::fuzzTargets()) std::puts(name.c_str());
        std::exit(0);
    }
    const std::filesystem::path corpus = *count > 1 ? (*arguments)[1] : "";
    for (int number = 0; const auto& seed : chosenTarget().seeds) {
        if (is_directory(corpus)) airlock::writeFileAtomically(corpus / ("seed-" + std::to_string(++number)), seed);
    }
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
    chosenTarget().check({data, size});
    return 0;
}
// NOLINTEND(readability-identifier-naming)
