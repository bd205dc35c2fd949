pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Preferences preferences
    required property string version
    readonly property list<string> shortcuts: ["Ctrl+Shift+E", "Terminal", "Ctrl+Shift+T", "New tab", "Ctrl+Shift+D", "Changes", "Ctrl+Shift+K", "New task", "Ctrl+Shift+N", "Network", "Ctrl+Shift+W", "Close the tab", "Ctrl+Shift+P", "Policy", "Ctrl+Shift+PgDown", "Next tab", "Ctrl+Shift+B", "Sandbox", "Ctrl+Shift+C", "Copy", "Ctrl+Shift+A", "Answer a request", "Ctrl+Shift+V", "Paste", "Ctrl+Shift+I", "All approvals", "Ctrl+Shift+F", "Find", "Ctrl+Shift+L", "List of projects", "Ctrl+Shift+S", "Sidebar", "Ctrl+Shift+O", "Open a folder", "Ctrl+Shift+R", "Side panel", "Ctrl+,", "Preferences", "Ctrl+Shift+Q", "Quit"]

    spacing: 10

    Heading {
        text: "Preferences"
        font.pixelSize: 20
    }
    Choice {
        label: "Theme"
        titles: ["System", "Light", "Dark"]
        values: [0, 1, 2]
        value: page.preferences.scheme
        takesFocus: true
        onChosen: value => page.preferences.scheme = value
    }
    RowLayout {
        spacing: 6

        Plain {
            Layout.preferredWidth: 170
            text: "Terminal font size"
        }
        AppButton {
            objectName: "smaller"
            text: "−"
            Accessible.name: "Smaller font"
            onClicked: page.preferences.fontSize -= 1
        }
        Plain {
            Layout.preferredWidth: 44
            text: page.preferences.fontSize + " px"
            horizontalAlignment: Text.AlignHCenter
        }
        AppButton {
            objectName: "larger"
            text: "+"
            Accessible.name: "Larger font"
            onClicked: page.preferences.fontSize += 1
        }
    }
    Choice {
        label: "Lines of scrollback"
        titles: ["1,000", "10,000", "100,000"]
        values: [1000, 10000, 100000]
        value: page.preferences.scrollback
        onChosen: value => page.preferences.scrollback = value
    }
    Choice {
        label: "When the window closes"
        titles: ["Ask", "Keep sandboxes running", "Stop them"]
        values: [Preferences.Ask, Preferences.KeepRunning, Preferences.Stop]
        value: page.preferences.onClose
        onChosen: value => page.preferences.onClose = value
    }
    AppCheckBox {
        objectName: "notifies"
        Layout.fillWidth: true
        text: "Notify me when a request waits or an agent finishes"
        checked: page.preferences.notifies
        onToggled: page.preferences.notifies = checked
    }
    Section {
        title: "Keyboard shortcuts"
    }
    GridLayout {
        columns: 4
        uniformCellWidths: true

        Repeater {
            model: page.shortcuts

            Plain {
                required property int index
                required property string modelData

                Layout.fillWidth: true
                text: modelData
                tone: index % 2 === 0 ? "muted" : ""
            }
        }
    }
    Paragraph {
        Layout.topMargin: Theme.gap
        text: "airlock " + page.version
    }
}
