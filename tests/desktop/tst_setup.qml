// The New project page by mouse and by keyboard, and what holds for every item on it.
import QtQuick
import QtTest
import Airlock

Main {
    id: window

    width: 900
    height: 600
    version: "1"
    projectList: projects // qmllint disable unqualified

    TestCase {
        function shown(item) {
            return item.visible ? [item].concat(...Array.from(item.children).map(shown)) : [];
        }

        function named(name) {
            return shown(window).find(item => item.objectName === name);
        }

        function init() {
            failOnWarning(/./);
            waitForPolish(window.Window.window);
        }

        function click(name) {
            named(name).forceActiveFocus(Qt.TabFocusReason);
            wait(0); // for it to be scrolled to
            mouseClick(named(name));
            waitForPolish(window.Window.window);
        }

        function test_choicesChangeThePreview() {
            click("chip No agent");
            click("showPreview");
            verify(named("preview").text.includes('presets = ["rust"]'));
            click("chip nodejs");
            verify(named("preview").text.includes('presets = ["rust", "nodejs"]'));
            click("mode allow-by-default");
            verify(named("preview").text.includes('policy = "allow-by-default"'));
            click("image");
            named("image").selectAll();
            keyClick("x");
            verify(named("preview").text.includes('image = "x"'));
        }

        function test_everyButtonHasANameAndIsReachedByTab() {
            const buttons = shown(window).filter(item => item.below);
            verify(buttons.length > 15);
            const reached = new Set();
            for (let count = 0; count < 2 * buttons.length; ++count) {
                keyClick(Qt.Key_Tab);
                reached.add(window.Window.activeFocusItem);
            }
            for (const button of buttons) {
                verify(button.Accessible.name !== "", button.objectName);
                verify(reached.has(button), button.objectName);
            }
        }

        function test_noTextIsReadAsMarkupOrLeavesTheWindow() {
            for (const item of shown(window).filter(item => (item instanceof Text && item.parent.placeholderText === undefined) || item instanceof TextEdit)) {
                compare(item.textFormat, Text.PlainText);
                verify(item.mapToItem(window, item.width, 0).x <= window.width, item.text);
            }
        }

        name: "Setup"
        when: windowShown
    }
}
