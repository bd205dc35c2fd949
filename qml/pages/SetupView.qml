// New project: the agent first, and then what airlock proposes for the folder.
import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: page

    required property SetupPage setup
    required property LaunchChoice launch

    spacing: 0

    Scroller {
        Layout.fillWidth: true
        Layout.fillHeight: true

        Heading {
            text: "Which agent do you want to run?"
            font.pixelSize: 17
        }
        Chips {
            rows: page.launch.agents
            takesFocus: true
            onChosen: key => page.launch.agent = key
        }
        Paragraph {
            text: page.launch.agent === "" ? "You get a shell in the sandbox." : "airlock installs " + page.launch.title + " in the sandbox. Your key stays on this machine."
        }
        Section {
            title: "Image"
            hint: page.setup.detection
        }
        AppTextField {
            objectName: "image"
            Layout.fillWidth: true
            label: "Image"
            text: page.setup.image
            placeholderText: page.setup.usualImage
            onTextEdited: page.setup.image = text
            onAccepted: page.setup.accept()
        }
        Paragraph {
            objectName: "containerNotice"
            visible: text !== ""
            text: page.setup.containerNotice
        }
        Section {
            title: "Packs"
            hint: "airlock installs these tools on the image, once for all your projects."
        }
        Chips {
            rows: page.setup.packs
            onChosen: key => page.setup.togglePack(key)
        }
        Section {
            visible: page.setup.masks.count > 0
            title: "Hidden files"
            hint: "These may contain secrets, so the sandbox cannot read them."
        }
        Chips {
            visible: rows.count > 0
            rows: page.setup.masks
            onChosen: key => page.setup.toggleMask(key)
        }
        Section {
            visible: page.setup.caches.count > 0
            title: "Caches"
            hint: "The sandbox keeps its own copy of these, and leaves yours alone."
        }
        Chips {
            visible: rows.count > 0
            rows: page.setup.caches
            onChosen: key => page.setup.toggleCache(key)
        }
        Section {
            title: "Network"
            hint: "Choose the package registries that it may use."
        }
        Chips {
            rows: page.setup.presets
            onChosen: key => page.setup.togglePreset(key)
        }
        Paragraph {
            objectName: "hosts"
            text: page.setup.hosts
        }
        Modes {
            rows: page.setup.modes
            onChosen: key => page.setup.chooseMode(key)
        }
        AppCheckBox {
            id: showsPreview

            objectName: "showPreview"
            Layout.topMargin: Theme.gap
            text: "Show the config file"
        }
        AppTextArea {
            objectName: "preview"
            Layout.fillWidth: true
            visible: showsPreview.checked
            label: "The config that will be written"
            text: page.setup.preview
            readOnly: true
        }
    }
    Rule {
        Layout.fillWidth: true
    }
    ErrorText {
        objectName: "problem"
        Layout.margins: Theme.margin
        Layout.topMargin: 12
        Layout.bottomMargin: 0
        text: page.setup.problem
    }
    RowLayout {
        Layout.margins: 12
        Layout.leftMargin: Theme.margin
        Layout.rightMargin: Theme.margin

        Paragraph {
            text: "These choices are saved in the folder's airlock.toml. You can change them later."
        }
        AppButton {
            objectName: "create"
            text: page.launch.agent === "" ? "Start" : "Start " + page.launch.title
            primary: true
            onClicked: page.setup.accept()
        }
    }
}
