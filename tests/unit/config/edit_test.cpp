// Editing a config in its text.
#include "engine/config/document.h"
#include "engine/config/edit/editor.h"
#include "tests/unit/config/project.h"

#include <QTest>

#include <random>

using namespace airlock;
using namespace airlock::test;

namespace {

using Texts = std::vector<std::string>;
/// Every scalar and every list of a document, by its key.
using Content = std::map<KeyPath, Texts>;

const std::map<std::string, std::string> samples{
    {"airlock.toml", "# top\npresets = ['rust'] # why\n\n[vm]  # machine\nimage = 'ä€' # after\ncpus=2\n\n# rules\n"
                     "[network.rules.one]\nallow = [\n  'a.test', # first\n  \"b.test\",\n]\n\n[network.rules]\n"
                     "two = { allow = ['c.test'] } # inline\nthree.deny = [] # dotted\n# end"},
    {"airlock.json",
     "{\n  \"presets\": [\"rust\"],\n  \"vm\": {\"image\": \"ä€\", \"cpus\": 2},\n  \"network\": {\n    \"rules\": {\n"
     "      \"one\": {\n        \"allow\": [\n          \"a.test\"\n        ]\n      },\n      \"two\": {}\n    }\n  "
     "}\n}"},
    {"airlock.yaml",
     "# top\npresets: [rust] # why\nvm:  # machine\n  image: ä€ # after\n  cpus: 2\n# rules\nnetwork:\n  rules:\n"
     "    one:\n      allow:\n        - a.test # first\n        - 'b.test'\n    two: {allow: [c.test]} # inline\n# "
     "end"}};

void collect(const ConfigNode& node, const KeyPath& key, Content& content) {
    if (node.isScalar()) content[key] = {node.text};
    for (const auto& item : node.items) content[key].push_back(item.text);
    for (const auto& [name, member] : node.members) {
        auto below = key;
        below.push_back(name);
        collect(member, below, content);
    }
}

Content contentOf(const std::string& text, const std::string& file) {
    Content content;
    collect(parseDocument(text, file), {}, content);
    return content;
}

bool isSubsequence(std::string_view part, std::string_view whole) {
    for (const char byte : whole) part.remove_prefix(part.starts_with(byte) ? 1 : 0);
    return part.empty();
}

/// What of `before` is not in the start or the end that it shares with `after`.
std::string_view replacedPart(std::string_view before, std::string_view after) {
    const auto head = std::ranges::mismatch(before, after).in1 - before.begin();
    before.remove_prefix(head);
    after.remove_prefix(head);
    before.remove_suffix(std::mismatch(before.rbegin(), before.rend(), after.rbegin(), after.rend()).first -
                         before.rbegin());
    return before;
}

struct Dice {
    std::mt19937 engine;

    std::string pick(const Texts& choices) { return choices[engine() % choices.size()]; }
    std::string text() {
        std::string result;
        for (auto length = 1 + engine() % 5; length > 0; --length) {
            result += pick({"a",  "Z",  "1",  ".",  " ",    "\"",   "'", "\\", "#",   "=", "[", "]", "{",    "}", ",",
                            ": ", "- ", "\n", "\t", "\x01", "\x7f", "é", "😀", "'''", "*", "&", "|", "null", "\r"});
        }
        return result;
    }
};

} // namespace

class EditTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void anyEditKeepsTheRestAndMeansWhatWasAsked() {
        for (unsigned seed = 0; seed < 600; ++seed) {
            Dice dice{std::mt19937(seed)};
            auto [file, text] = *std::next(samples.begin(), seed % 3);
            if (seed % 2 == 1) text = "\xef\xbb\xbf" + QString::fromStdString(text).replace("\n", "\r\n").toStdString();
            auto expected = contentOf(text, file);
            for (int round = 0; round < 6; ++round) {
                const auto value = dice.text();
                const KeyPath list{"network", "rules", dice.pick({"one", "two", "three", dice.text()}),
                                   dice.pick({"allow", "deny"})};
                const KeyPath scalar = dice.engine() % 2 == 0 ? KeyPath{"vm", "image"} : KeyPath{"env", dice.text()};
                const auto kind = static_cast<Edit::Kind>(dice.engine() % 4);
                Edit edit{kind, kind == Edit::Kind::Set || kind == Edit::Kind::Remove ? scalar : list, value};
                auto& values = expected[edit.key];
                const bool adds = kind == Edit::Kind::Append || (kind == Edit::Kind::Set && values.empty());
                if (kind == Edit::Kind::Set) values = {value};
                if (kind == Edit::Kind::Append && !std::ranges::contains(values, value)) values.push_back(value);
                if (kind == Edit::Kind::RemoveItem && !values.empty()) {
                    edit.value = dice.pick(values);
                    std::erase(values, std::get<std::string>(edit.value));
                }
                if (kind == Edit::Kind::Remove || values.empty()) expected.erase(edit.key);

                const auto edited = applyEdit(text, file, edit);
                const auto story = "seed " + std::to_string(seed) + ":\n" + text + "\n-->\n" + edited;
                QVERIFY2(contentOf(edited, file) == expected, story.c_str());
                if (adds) QVERIFY2(isSubsequence(text, edited), story.c_str());
                // Else one stretch changes, and it holds no other entry.
                for (const char* other : {"presets", "cpus", "rules", "# top", "# machine", "# end"}) {
                    if (!adds) QVERIFY2(!replacedPart(text, edited).contains(other), story.c_str());
                }
                text = edited;
            }
        }
    }

    void aUtf16FileStaysOne() {
        const auto encode = [](const std::u16string& text) {
            return std::string(reinterpret_cast<const char*>(text.data()), text.size() * 2);
        };
        QCOMPARE(applyEdit(encode(u"\ufeff# ä\r\n[vm]\r\ncpus = 1\r\n"), "airlock.toml",
                           {Edit::Kind::Set, {"vm", "cpus"}, int64_t{2}}),
                 encode(u"\ufeff# ä\r\n[vm]\r\ncpus = 2\r\n"));
    }

    void aPresetsEntryGetsAnOverride() {
        const ConfigProject project;
        project.write("airlock.toml", "presets = ['rust'] # kept\n");
        const ConfigEditor editor(project.sources());
        const auto entry = editor.entries({"network", "rules"}).at(0);
        const auto config = editor.save(editor.rewrite(entry, {{{"allow"}, Texts{"only.test"}}}, Audience::Team));
        QVERIFY(project.read("airlock.toml").starts_with("presets = ['rust'] # kept\n"));
        QVERIFY(!std::ranges::contains(config.network.rules, entry.key.back(), &Rule::name));
        QVERIFY(std::ranges::any_of(config.network.rules, [](const Rule& rule) {
            return rule.allow.size() == 1 && rule.allow[0].text == "only.test";
        }));
    }

    void invalidInputAndOutsideEditsAreNeverOverwritten() {
        const ConfigProject project;
        project.write("airlock.yaml", "network: {rules: {api: {allow: [a.test]}}}\n");
        const ConfigEditor editor(project.sources());
        const auto entry = editor.entries({"network", "rules"}).at(0);
        QVERIFY_THROWS_EXCEPTION(ConfigError,
                                 editor.save(editor.rewrite(entry, {{{"allow"}, Texts{"no host"}}}, Audience::Team)));
        const std::string outside = "network: {rules: {api: {allow: [b.test]}}}\n";
        project.write("airlock.yaml", outside);
        QVERIFY_THROWS_EXCEPTION(Error,
                                 editor.save(editor.rewrite(entry, {{{"allow"}, Texts{"c.test"}}}, Audience::Team)));
        QCOMPARE(project.read("airlock.yaml"), outside);
        editor.save(editor.addToRule("api", true, {"d.test"}, Audience::Team));
        QCOMPARE(project.read("airlock.yaml"), "network: {rules: {api: {allow: [b.test, \"d.test\"]}}}\n");
    }
};

QTEST_GUILESS_MAIN(EditTest)
#include "edit_test.moc"
