// The sandbox's recent uses of desktop features, including those that were refused.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Repeater {
    RowLayout {
        id: record

        required property string title
        required property string body
        required property string note
        required property string tone

        spacing: Theme.gap

        Dot {
            tone: record.tone
        }
        Plain {
            text: record.note
            tone: "muted"
        }
        Paragraph {
            objectName: "activity"
            text: record.title + (record.body === "" ? "" : "\nRefused: " + record.body)
            tone: ""
            maximumLineCount: 4
            elide: Text.ElideRight
        }
    }
}
