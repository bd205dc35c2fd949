// Highlights the text in `textEdit`. KDE's module comes with no type information.
// qmllint disable import unresolved-type missing-property unused-imports
import QtQuick
import org.kde.syntaxhighlighting

Item {
    id: colours

    required property TextEdit textEdit
    required property string language

    SyntaxHighlighter {
        textEdit: colours.textEdit
        definition: colours.language
        // KDE's own themes have no red and green for a diff.
        theme: colours.language === "Diff" ? (Theme.dark ? "airlock diff dark" : "airlock diff light") : (Theme.dark ? "GitHub Dark" : "GitHub Light")
    }
}
