import QtQuick
import QtQuick.Layouts

Plain {
    Layout.fillWidth: true
    tone: "muted"
    wrapMode: Text.Wrap
    lineHeight: 1.15
}
