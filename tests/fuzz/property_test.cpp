// The fuzzers' properties, over their seeds, a fixed series of mutations, and each input that once broke one.
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "tests/fuzz/targets.h"
#include "tests/support/scratch.h"

#include <QTest>

#include <random>

using namespace airlock;
using namespace airlock::test;

namespace {

constexpr unsigned mutations = 3000;

std::string mutated(const std::vector<std::string>& seeds, unsigned seed) {
    std::mt19937 dice(seed);
    auto input = seeds[dice() % seeds.size()];
    for (auto steps = 1 + dice() % 4; steps > 0 && !input.empty(); --steps) {
        const size_t at = dice() % input.size();
        const auto& donor = seeds[dice() % seeds.size()];
        const size_t from = dice() % donor.size();
        switch (dice() % 3) {
        case 0: input[at] = static_cast<char>(dice()); break;
        case 1: input.erase(at, 1 + dice() % 4); break;
        default: input.insert(at, donor, from, 1 + dice() % 12);
        }
    }
    return input;
}

} // namespace

class PropertyTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void everyPropertyHolds_data() {
        QTest::addColumn<std::string>("name");
        for (const auto& [name, target] : fuzzTargets()) QTest::newRow(name.c_str()) << name;
    }
    void everyPropertyHolds() {
        QFETCH(const std::string, name);
        const auto& target = fuzzTargets().at(name);
        auto inputs = target.seeds;
        std::error_code none;
        for (const auto& found :
             std::filesystem::directory_iterator(sourceDirectory() / "tests/fuzz/found" / name, none))
            inputs.push_back(Scratch().read(found));
        for (unsigned seed = 0; seed < mutations; ++seed) inputs.push_back(mutated(target.seeds, seed));
        for (const auto& input : inputs) {
            try {
                target.check(input);
            } catch (...) {
                QFAIL((describeCurrentException() + ": " + printable(input)).c_str());
            }
        }
    }
};

QTEST_GUILESS_MAIN(PropertyTest)
#include "property_test.moc"
