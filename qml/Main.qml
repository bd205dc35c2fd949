// The sidebar and the stage. On the stage lie, from the bottom up: a page, its dialogs, and the bars.
pragma ComponentBehavior: Bound

import QtQuick

Rectangle {
    id: window

    required property ProjectList projectList
    required property string version
    readonly property Project project: projectList.current
    readonly property ProjectView view: projectViews.count > 0 ? projectViews.shown : null
    // The dialog that is on top, if any.
    readonly property Sheet dialog: projectList.prompts.open ? appPrompt : project?.prompts.open ? projectPrompt.item as Sheet : project?.form.open ? form.item as Sheet : null

    function focusPage(): void {
        if (dialog)
            dialog.takeFocus();
        else if (view)
            view.takeFocus();
        else
            appPage.forceActiveFocus();
    }

    function releaseFocus(): void {
        projectList.focusReleased();
    }

    color: Theme.window
    onDialogChanged: releaseFocus()

    Sidebar {
        id: sidebar

        width: collapsed ? 52 : window.width < 1050 ? 180 : 210
        height: window.height
        enabled: !appPrompt.visible
        projectList: window.projectList

        Rule {
            anchors.right: parent.right
            height: parent.height
        }
    }
    Item {
        id: stage

        x: sidebar.width
        width: window.width - x
        height: window.height

        Loader {
            id: appPage

            width: stage.width
            height: bars.y
            enabled: !window.dialog
            sourceComponent: [null, welcome, approvals, preferences][window.projectList.page]
        }
        // Each project gets a view of its own, so that nothing typed for one is left in another's.
        Repeater {
            id: projectViews

            property ProjectView shown

            model: window.project ? [window.project] : []
            onItemAdded: (index, item) => shown = item as ProjectView

            ProjectView {
                required property Project modelData

                width: stage.width
                height: stage.height
                enabled: !window.dialog
                project: modelData
                preferences: window.projectList.preferences
                cover: bars.height
                onNavigated: window.releaseFocus()
            }
        }
        Loader {
            id: form

            anchors.fill: parent
            active: window.project?.form.open ?? false
            enabled: window.dialog === item

            sourceComponent: FormSheet {
                form: window.project?.form ?? null
                cover: stage.height - bars.y
            }
        }
        Loader {
            id: projectPrompt

            anchors.fill: parent
            active: window.project?.prompts.open ?? false
            visible: !appPrompt.visible

            sourceComponent: PromptSheet {
                prompts: window.project?.prompts ?? window.projectList.prompts
                cover: stage.height - bars.y
            }
        }
    }
    PromptSheet {
        id: appPrompt

        anchors.fill: parent
        visible: window.projectList.prompts.open
        enabled: visible
        prompts: window.projectList.prompts
        cover: window.height - bars.y
    }
    // They lie over the terminal, which therefore keeps its size.
    Column {
        id: bars

        x: stage.x
        y: window.height - height - (window.view?.footerHeight ?? 0)
        width: stage.width

        Repeater {
            model: window.project?.notices.rows ?? null

            NoticeBar {
                width: bars.width
                onActed: window.project.notices.act(key)
                onDismissed: window.project.notices.dismiss(key)
                onFocusLost: window.releaseFocus()
            }
        }
        ApprovalBar {
            id: approvalBar

            width: bars.width
            visible: inbox.open && window.projectList.page !== ProjectList.Approvals
            inbox: window.projectList.inbox
            onFinished: window.releaseFocus()
            onListRequested: {
                window.projectList.page = ProjectList.Approvals;
                window.releaseFocus();
            }
        }
    }
    Card {
        objectName: "dropTarget"
        anchors.fill: parent
        anchors.margins: Theme.gap
        visible: window.projectList.dragging
        color: Qt.alpha(Theme.window, 0.92)
        border.width: 2
        border.color: Theme.accent

        Heading {
            anchors.centerIn: parent
            text: "Drop the folder to open it"
            tone: "accent"
            font.pixelSize: 22
        }
    }
    // Delayed, so that the terminal sees no size that a layout only passes through.
    Binding {
        target: window.projectList
        property: "terminalArea"
        value: window.view ? Qt.rect(stage.x, window.view.terminalArea.y, window.view.terminalArea.width, window.view.terminalArea.height) : Qt.rect(0, 0, 0, 0)
        delayed: true
    }
    Binding {
        target: window.projectList
        property: "terminalCover"
        value: window.view?.terminalCover ?? 0
    }
    Binding {
        target: window.projectList
        property: "showsTerminal"
        value: (window.view?.showsTerminal ?? false) && !window.dialog && !window.projectList.dragging
    }
    Connections {
        function onListFocusRequested(): void {
            sidebar.takeFocus();
        }

        function onPageFocusRequested(): void {
            window.focusPage();
        }

        target: window.projectList
    }
    Connections {
        function onFocusRequested(): void {
            if (approvalBar.visible)
                approvalBar.takeFocus();
            else
                window.focusPage();
        }

        target: window.projectList.inbox
    }
    Component {
        id: welcome

        WelcomeView {
            projectList: window.projectList
        }
    }
    Component {
        id: approvals

        ApprovalsView {
            inbox: window.projectList.inbox
        }
    }
    Component {
        id: preferences

        PreferencesView {
            preferences: window.projectList.preferences
            version: window.version
        }
    }
}
