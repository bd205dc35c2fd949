import QtQuick
import QtQuick.Layouts

Card {
    id: card

    required property Rows rows

    Layout.fillWidth: true
    implicitHeight: facts.implicitHeight + 28
    visible: rows.count > 0

    Facts {
        id: facts

        x: 14
        y: 14
        width: parent.width - 28
        rows: card.rows
        labelWidth: 150
    }
}
