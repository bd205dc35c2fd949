// New project.
import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: page

    required property SetupPage setup

    spacing: 0

    RowLayout {
        spacing: 0

        Scroller {
            Layout.fillWidth: true
            Layout.fillHeight: true
            Layout.preferredWidth: 480

            Section {
                title: "Image"
                hint: "Any OCI image"
            }
            AppTextField {
                objectName: "image"
                Layout.fillWidth: true
                label: "Image"
                text: page.setup.image
                placeholderText: page.setup.usualImage
                onTextEdited: page.setup.image = text
            }
            Section {
                title: "Agent"
                hint: "Its hosts and its settings"
            }
            Chips {
                rows: page.setup.agents
                onChosen: key => page.setup.chooseAgent(key)
            }
            Section {
                title: "Packages"
                hint: "Registries that it may reach"
            }
            Chips {
                rows: page.setup.presets
                onChosen: key => page.setup.togglePreset(key)
            }
            Section {
                title: "Network"
            }
            Modes {
                columns: 2
                rows: page.setup.modes
                onChosen: key => page.setup.chooseMode(key)
            }
        }
        ColumnLayout {
            Layout.fillWidth: true
            Layout.preferredWidth: 400
            Layout.margins: Theme.margin
            Layout.leftMargin: 6
            spacing: Theme.gap

            Section {
                title: "airlock.toml"
                hint: "As it will be written"
            }
            AppTextArea {
                objectName: "preview"
                Layout.fillWidth: true
                Layout.fillHeight: true
                label: "The config that will be written"
                text: page.setup.preview
                readOnly: true
            }
        }
    }
    Rule {
        Layout.fillWidth: true
    }
    RowLayout {
        Layout.margins: 12
        Layout.leftMargin: Theme.margin
        Layout.rightMargin: Theme.margin

        Paragraph {
            text: page.setup.evidence
        }
        AppButton {
            objectName: "create"
            text: "Write it and start"
            primary: true
            onClicked: page.setup.accept()
        }
    }
}
