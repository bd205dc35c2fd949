// What the service keeps of a terminal's output, and what a client takes out of its input.

#include "app/service/output_buffer.h"
#include "app/service/terminal_filter.h"
#include "app/terminal/detach_key_reader.h"

#include <QTest>

#include "app/service/activity_tracker.h"
#include <random>

using namespace airlock;

namespace {

TerminalFilter::Result filterInPieces(std::string_view output, size_t size) {
    TerminalFilter filter;
    TerminalFilter::Result all;
    for (size_t start = 0; start < output.size(); start += size) {
        const auto result = filter.filter(output.substr(start, size));
        all = {all.kept + result.kept, all.replies + result.replies, all.isAlert || result.isAlert};
    }
    return all;
}

} // namespace

class KeptOutputTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void eachAgentsSignalsGiveItsActivity() {
        using enum airlock::Activity;
        const std::vector<std::pair<std::vector<std::string>, airlock::Activity>> cases{
            {{"0;a title"}, Unknown},
            {{"0;⠂ Claude Code"}, Working},
            {{"0;⠂ Claude Code", "0;✳ Claude Code"}, Done},
            {{"9;4;3"}, Working},
            {{"9;4;3", "9;4;0"}, Done},
            {{""}, Waiting},
            {{"7501;state=blocked"}, Waiting},
            {{"7501;state=working", ""}, Working},
            {{"7501;state=working", "7501;state=done"}, Done}};
        for (const auto& [reports, expected] : cases) {
            airlock::ActivityTracker tracker;
            tracker.noteOutput(reports);
            QCOMPARE(tracker.activity(), expected);
        }
    }

    void typingEndsAWaitButAReportOfTheFocusDoesNot() {
        airlock::ActivityTracker tracker;
        tracker.noteOutput({""});
        QVERIFY(!tracker.noteInput("\x1b[I"));
        QVERIFY(tracker.noteInput("y"));
    }

    void onlyWhatDrawsIsKept_data() {
        QTest::addColumn<std::string>("output");
        QTest::addColumn<std::string>("kept");
        QTest::addColumn<std::string>("replies");
        QTest::addColumn<bool>("isAlert");
        const auto row = [](const char* name, const std::string& output, const std::string& kept,
                            const std::string& replies = "",
                            bool isAlert = false) { QTest::newRow(name) << output << kept << replies << isAlert; };
        const std::string drawing =
            "ä\x1b[1;31mb\x1b[?1049h\x1b[>1u\x1b[2 q\x1b(B\x1b=\x1b]0;a title?\a\x1b]8;;http://a/?b\x1b\\";
        row("drawing", drawing, drawing);
        row("answered", "a\x1b[6nb\x1b[cc", "abc", "\x1b[1;1R\x1b[?62;22c");
        row("unanswered", "\x1b[?u\x1b[>0q\x1b[?2026$p\x1b[18t\x1b]11;?\x1b\\\x1bP+q544e\x1b\\\x1b_Gi=1,a=q;\x1b\\a",
            "a");
        row("clipboard", "\x1b]52;c;eA==\aa", "a");
        row("bell", "a\ab", "ab", "", true);
        row("iTerm2", "\x1b]9;done\a", "", "", true);
        row("kitty", "\x1b]99;i=1;done\x1b\\", "", "", true);
        row("rxvt", "\x1b]777;notify;a;b\a", "", "", true);
        row("progress", "\x1b]9;4;1;50\a", "");
        row("cut off", "\x1b]0;a\x1b[mb\x1b[1\x18x", "\x1b[mbx");
        row("too long", "\x1b]0;" + std::string(5000, 'x') + "\aa\x1b[m", "a\x1b[m");
    }
    void onlyWhatDrawsIsKept() {
        QFETCH(const std::string, output);
        for (const size_t size : {1, 2, 7, 100'000}) {
            const auto result = filterInPieces(output, size);
            QTEST(result.kept, "kept");
            QTEST(result.replies, "replies");
            QTEST(result.isAlert, "isAlert");
        }
    }

    void noNoiseLeavesAQuestionOrABellInWhatIsKept() {
        const std::vector<std::string> parts{"\x1b", "[",    "]", "6n", "c",  "\a", "\\",  "0;",
                                             "P",    "\x18", "x", "?",  "\n", "(",  "\x7f"};
        std::mt19937 dice(1);
        for (int round = 0; round < 20'000; ++round) {
            std::string noise;
            for (int count = 0; count < 10; ++count) noise += parts[dice() % parts.size()];
            const auto kept = filterInPieces(noise, 3).kept;
            const auto again = filterInPieces(kept, 100);
            QVERIFY2(again.kept == kept && again.replies.empty() && !again.isAlert,
                     QByteArray::fromStdString(noise).toHex().constData());
        }
    }

    void theBufferIsBoundedAndStartsWithTheModes() {
        OutputBuffer buffer;
        buffer.append(OutputStream::Terminal, "\x1b[?1049h\x1b[?25l\x1b[>5u\x1b[>4;2m\x1b[?1000h\x1b[?1000l");
        QVERIFY(!buffer.hasDropped());
        for (int count = 0; count < 100'000; ++count)
            buffer.append(count % 2 == 0 ? OutputStream::StandardOutput : OutputStream::StandardError, "x");
        QVERIFY(buffer.hasDropped() && buffer.replay().size() < 20'000);
        QCOMPARE(buffer.replay().front().bytes, "\x1b[?25l\x1b[?1049h\x1b[>5u\x1b[>4;2m");
    }

    void eachScreenHasKeyboardFlagsOfItsOwn() {
        TerminalModes modes;
        modes.observe("\x1b[=5u\x1b[>7u\x1b[?1049h\x1b[>1u\x1b[=3u");
        QCOMPARE(modes.undo(), "\x1b[<1u\x1b[?1049l\x1b[<1u\x1b[=0u");
        QCOMPARE(modes.redo(), "\x1b[=5u\x1b[>7u\x1b[?1049h\x1b[>3u");
        modes.observe("\x1b[<u\x1b[?1049l\x1b[<u\x1b[=1;3u\x1b[=4;3u");
        QCOMPARE(modes.undo(), "");
    }

    void theDetachKeysAreKnownInEachEncoding() {
        for (const char* typed : {"a\x1d"
                                  "d",
                                  "a\x1d"
                                  "D",
                                  "a\x1b[93;5u\x1b[100u", "a\x1b[27;5;93~d", "a\x1d\x04",
                                  "a\x1b[93;133:1u\x1b[93;133:3u\x1b[57442;129:3u\x1b[100;129u"}) {
            DetachKeyFilter keys(defaultDetachKeys());
            QCOMPARE(keys.filter(typed), "a");
            QVERIFY2(keys.isPressed(), typed + 1);
        }
        for (const std::string typed :
             {"]d", "\x1d\x05", "\x1d\x1b[Ad", "\x1b[93;7ud", "\x1b[200~\035d\x1b[201~", "\x1b[", "\x1b[u\x1b[~"}) {
            DetachKeyFilter keys(defaultDetachKeys());
            QCOMPARE(keys.filter(typed), typed);
            QVERIFY(!keys.isPressed());
        }
        DetachKeyFilter keys(defaultDetachKeys());
        QCOMPARE(keys.filter("\x1b[200~text\x1b[2"), "\x1b[200~text\x1b[2");
        QCOMPARE(keys.filter("01~\x1d\x1d"), "01~\x1d");
        QCOMPARE(keys.filter("d"), "");
        QVERIFY(keys.isPressed());
    }
};

QTEST_GUILESS_MAIN(KeptOutputTest)
#include "kept_output_test.moc"
