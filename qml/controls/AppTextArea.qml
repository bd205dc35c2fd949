// Multi-line monospace text, to edit or to copy from.
import QtQuick
import QtQuick.Controls.Basic

ScrollView {
    id: view

    required property string label
    property alias text: area.text
    property alias hint: area.placeholderText
    property alias readOnly: area.readOnly
    readonly property TextArea editor: area

    // From 1.
    function goToLine(line: int): void {
        area.cursorPosition = area.text.split("\n").slice(0, Math.max(line - 1, 0)).reduce((sum, each) => sum + each.length + 1, 0);
    }

    implicitHeight: area.implicitHeight
    contentWidth: availableWidth

    background: Card {
        radius: 6
        border.color: area.activeFocus ? Theme.accent : Theme.line
    }

    TextArea {
        id: area

        focus: true
        activeFocusOnTab: true
        padding: 10
        leftPadding: 10
        textFormat: TextEdit.PlainText
        wrapMode: TextEdit.Wrap
        color: Theme.text
        placeholderTextColor: Theme.tones.faint
        selectionColor: Theme.accent
        selectedTextColor: Theme.overAccent
        font.family: Theme.mono
        font.pixelSize: 12
        Accessible.name: view.label
        Keys.onTabPressed: nextItemInFocusChain(true).forceActiveFocus(Qt.TabFocusReason)
        Keys.onBacktabPressed: nextItemInFocusChain(false).forceActiveFocus(Qt.BacktabFocusReason)
    }
}
