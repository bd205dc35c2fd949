// One row of the Network page's table, or its headings. Columns drop out as the room shrinks.
pragma ComponentBehavior: Bound

import QtQuick

Item {
    id: row

    required property list<string> cells
    // Empty for the headings.
    required property string tone
    readonly property list<int> fixed: [width > 460 ? 66 : 0, 0, 0, width > 560 ? 52 : 0, width > 860 ? 70 : 0, width > 940 ? 66 : 0, width > 760 ? 84 : 0, width > 660 ? 150 : 0, 76]
    readonly property int rest: width - 2 * Theme.margin - fixed.reduce((sum, each) => sum + each, 0)

    implicitHeight: 28

    Row {
        x: Theme.margin

        Repeater {
            model: row.fixed.length

            Plain {
                required property int index

                width: index === 1 ? Math.round(row.rest * 0.5) : index === 2 ? Math.round(row.rest * 0.5) : row.fixed[index]
                height: row.height
                rightPadding: Theme.gap
                visible: width > 0
                text: row.cells[index] ?? ""
                tone: row.tone === "" ? "muted" : index === 8 || index === 3 && row.tone !== "good" ? row.tone : index === 1 || index === 2 ? "" : "muted"
                elide: index === 1 ? Text.ElideLeft : Text.ElideRight
                font.pixelSize: 12
                weight: index === 8 || row.tone === "" ? Font.Medium : Font.Normal
                verticalAlignment: Text.AlignVCenter
                Accessible.ignored: true
            }
        }
    }
}
