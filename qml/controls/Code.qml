// A line of monospace text, such as a command or a URL.
import QtQuick.Layouts

Plain {
    Layout.fillWidth: true
    tone: "muted"
    font.family: Theme.mono
    font.pixelSize: 12
}
