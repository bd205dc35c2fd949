import QtQuick
import QtQuick.Layouts

Card {
    property alias rows: facts.rows

    Layout.fillWidth: true
    implicitHeight: facts.implicitHeight + 28
    visible: facts.rows.count > 0

    Facts {
        id: facts

        x: 14
        y: 14
        width: parent.width - 28
        labelWidth: 150
    }
}
