// What the terminal widget makes of a program's output. It needs no VM.
#include "app/desktop/look/theme.h"
#include "tests/desktop/driver.h"

#include <QClipboard>
#include <QLabel>
#include <QMenu>
#include <QScrollBar>

#include <QScreen>
#include <random>

using namespace airlock;
using namespace airlock::test;

class RenderingTest : public QObject {
    Q_OBJECT
    Theme theme;
    const MonitorSettings settings = loadMonitorSettings("/dev/null");
    std::unique_ptr<TerminalView> view;

    void awaitText(const QString& phrase) {
        if (!QTest::qWaitFor([&] { return view->text().contains(phrase) && view->display()->updatesEnabled(); },
                             30'000))
            throw std::runtime_error(("no " + phrase + " in " + view->text().right(2000)).toStdString());
    }

    void show(const std::string& output) {
        view->showOutput(output + "\x1b[0m\r\nthe end");
        awaitText("the end");
    }

    QRect cell(int row, int column, int width = 1) const {
        const auto size = view->cursorRectangle().size();
        return {QPoint(8 + column * size.width(), 8 + row * size.height()), QSize(size.width() * width, size.height())};
    }

    /// The first ten columns.
    QImage pictureOfRow(int row) const {
        QTest::qWait(200); // the widget takes in what it has read only after a pause
        return view->screen()->grabWindow(view->winId()).copy(cell(row, 0, 10)).toImage();
    }

    /// How far its strongest pixel is from the background, out of 255.
    int contrastOfRow(int row) const {
        const auto picture = pictureOfRow(row);
        int most = 0;
        for (int at = 0; at < picture.width() * picture.height(); ++at)
            most = std::max(most, std::abs(qGray(picture.pixel(at % picture.width(), at / picture.width())) -
                                           qGray(theme.surface.rgb())));
        return most;
    }

    void resize(int width, int height = 400) {
        view->resize(width, height);
        QVERIFY(QTest::qWaitFor([&] { return !view->display()->updatesEnabled(); }, 30'000));
        awaitText("the end");
    }

public:
    ~RenderingTest() noexcept override {}

private Q_SLOTS:
    void init() {
        QTest::failOnWarning();
        theme.choose(Qt::ColorScheme::Light);
        view = std::make_unique<TerminalView>(1, settings, builtInstallation());
        view->setLook(theme, 14, 10'000);
        view->resize(800, 400);
        view->show();
        QVERIFY(QTest::qWaitForWindowActive(view.get()));
    }

    void cleanup() { view.reset(); }

    void stylesAreLegibleAndAsMeant() {
        show("some words\r\n\x1b[2msome words\x1b[0m\r\n\x1b[9msome words\x1b[0m\r\n\x1b[4:3msome words\x1b[0m\r\n"
             "\x1b[4msome words\x1b[0m\r\n\x1b[97msome words\x1b[0m\r\n\x1b[38;2;255;255;255msome words\x1b[0m\r\n"
             "\x1b[>4;2msome words\r\n日本語 ✓ 🙂 e\u0301|\r\n12345678901234");
        if (const auto folder = qEnvironmentVariable("AIRLOCK_TEST_SCREENS"); !folder.isEmpty())
            pictureOfRow(0), view->grab().save(folder + "/styles.png");
        QCOMPARE_LT(contrastOfRow(1), contrastOfRow(0) - 30);
        for (const int row : {1, 5, 6}) QCOMPARE_GT(contrastOfRow(row), 90);
        const QPoint inTheSpace(cell(0, 4).center() - cell(0, 0).topLeft() + QPoint(0, 1));
        QCOMPARE_GT(qGray(pictureOfRow(0).pixel(inTheSpace)), 240);
        QCOMPARE_LT(qGray(pictureOfRow(2).pixel(inTheSpace)), 80);
        QVERIFY(view->text().contains("🙂 \u00e9|"));
        QCOMPARE(pictureOfRow(3), pictureOfRow(4));
        QVERIFY(pictureOfRow(4) != pictureOfRow(0));
        QCOMPARE(pictureOfRow(7), pictureOfRow(0));
        view->highlight({0, 2}, {9, 2});
        view->copy();
        QCOMPARE(QApplication::clipboard()->text(), "some words");
    }

    void aLinkShowsWhereItLeadsAndOnlyTheWebOpens() {
        show("see \x1b]8;id=1;https://mock.test/docs\x1b\\the docs\x1b]8;;\x1b\\ now\r\n\x1b]8;;file:///bin/sh\arun "
             "me\x1b]8;;\a");
        const auto labelAt = [&](int row, int column) {
            QMenu menu;
            view->addLinkActions(menu, cell(row, column).center());
            return menu.isEmpty() ? "" : menu.actions().first()->text();
        };
        QCOMPARE(labelAt(0, 6), "Open https://mock.test/docs");
        QCOMPARE(labelAt(0, 1) + labelAt(0, 14) + labelAt(1, 2), "");
        clickAt(view->display()->mapToGlobal(cell(0, 6).center()), Qt::LeftButton, true);
        QVERIFY(QApplication::activePopupWidget());
        pressKeys({"Escape"});
    }

    void narrowingAndWideningLosesNothing() {
        std::string output;
        for (int line = 0; line < 300; ++line)
            output += std::to_string(line) + " \x1b[31m" + std::string(line % 7 * 40, 'x') + "\x1b[0m 日本語.\r\n";
        show(output);
        const auto before = view->text().trimmed();
        resize(300);
        QCOMPARE(view->text().remove('\n').remove(' '), QString(before).remove('\n').remove(' '));
        resize(500, 200);
        resize(800);
        QCOMPARE(view->text().trimmed(), before);
    }

    void linesThatLeaveAScrollRegionAreKept() {
        show("one\r\ntwo\r\nthree\r\nfour\x1b[1;4r\x1b[3S\x1b[r\x1b[5H");
        QCOMPARE(view->text().simplified(), "one two three four the end");
        resize(600);
        QCOMPARE(view->text().simplified(), "one two three four the end");
    }

    void findCountsAndStepsThroughTenThousandLines() {
        std::string output;
        for (int line = 0; line < 10'000; ++line) output += line % 4000 == 1 ? "a Needle\r\n" : "hay\r\n";
        show(output);
        view->find();
        typeText("needle");
        const auto* count = view->findChild<QLabel*>("matchCount");
        QTRY_COMPARE(count->text(), "3 of 3");
        pressKeys({"Return", "Return"});
        QCOMPARE(count->text(), "1 of 3");
        QCOMPARE(view->selectedText(), "Needle");
        QCOMPARE(view->display()->findChild<QScrollBar*>()->value(), 0);
        typeText("s");
        QTRY_COMPARE(count->text(), "No matches");
    }

    void aFrameIsShownWholeOrNotAtAll() {
        Translator translator;
        QCOMPARE(translator.translate("a\x1b[?2026hb"), "a");
        QCOMPARE(translator.translate("c\x1b[?2026ld"), "bcd");
        QCOMPARE(translator.translate("\x1b[?2026h" + std::string(Translator::maxFrameBytes, 'x')), "");
        QCOMPARE(translator.translate("x").size(), Translator::maxFrameBytes + 1);
    }

    void randomOutputInAnyPiecesGivesTheSameAndCrashesNothing() {
        const std::vector<std::string> parts{
            "\x1b[", "\x1b[", "\x1b[?", "\x1b]", "\x1b", "1049", "9999",   "1",    "2",    "7",
            "0",     "38",    ";",      ":",     "h",    "l",    "m",      "r",    "H",    "J",
            "K",     "L",     "M",      "P",     "@",    "b",    "S",      "T",    "X",    "c",
            "8",     "\a",    "\r\n",   "\t",    "\b",   "日",   "\u0301", "\xff", "\xe2", "a long word ",
            "🙂"};
        std::mt19937 random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): the same each time
        std::string output;
        while (output.size() < 400'000) output += parts[random() % parts.size()];
        Translator translator;
        Reflow reflow(24, 80, 100);
        std::string translated;
        for (size_t at = 0, size = 0; at < output.size(); at += size) {
            const auto piece = translator.translate(std::string_view(output).substr(at, size = 1 + random() % 200));
            translated += piece;
            reflow.pass(piece);
            if (random() % 10 == 0) reflow.resize(static_cast<int>(random() % 40), static_cast<int>(random() % 100));
        }
        QVERIFY(translated == Translator().translate(output));
        show(output + "\x18\a\x1b\\\033c");
    }
};

DESKTOP_TEST_MAIN(RenderingTest)
#include "rendering_test.moc"
