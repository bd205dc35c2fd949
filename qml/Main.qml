// The sidebar and the stage. The stage's layers are, from the bottom up: a page, its dialogs, and the bars.
pragma ComponentBehavior: Bound

import QtQuick

Rectangle {
    id: window

    required property ProjectList projectList
    required property string version
    readonly property Project project: projectList.current
    // The dialog that is on top, if any.
    readonly property Item dialog: appPrompt.visible ? appPrompt : projectPrompt.visible ? projectPrompt : formSheet.visible ? formSheet : null
    readonly property int statusHeight: project ? 28 : 0

    signal projectFocusRequested

    function focusPage(): void {
        if (appPrompt.visible)
            appPrompt.takeFocus();
        else if (projectPrompt.visible)
            projectPrompt.takeFocus();
        else if (formSheet.visible)
            formSheet.takeFocus();
        else if (project)
            projectFocusRequested();
        else
            appPage.forceActiveFocus();
    }

    function releaseFocus(): void {
        projectList.focusReleased();
    }

    color: Theme.window
    onDialogChanged: releaseFocus()
    // From an item that is not a tab stop, Qt would go to the window's first or last control.
    Keys.onTabPressed: Window.activeFocusItem.nextItemInFocusChain(true).forceActiveFocus(Qt.TabFocusReason)
    Keys.onBacktabPressed: Window.activeFocusItem.nextItemInFocusChain(false).forceActiveFocus(Qt.BacktabFocusReason)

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
            model: window.project ? [window.project] : []

            ProjectView {
                id: view

                required property Project modelData
                readonly property bool isCurrent: window.project === project

                width: stage.width
                height: stage.height
                enabled: !window.dialog
                project: modelData
                preferences: window.projectList.preferences
                cover: bars.height
                footerHeight: window.statusHeight
                onNavigated: window.releaseFocus()

                // Delayed, so that the terminal does not see a layout's intermediate sizes.
                Binding {
                    target: window.projectList
                    property: "terminalArea"
                    value: Qt.rect(stage.x, view.terminalArea.y, view.terminalArea.width, view.terminalArea.height)
                    delayed: true
                    restoreMode: Binding.RestoreNone
                }
                Binding {
                    target: window.projectList
                    property: "terminalCover"
                    value: view.terminalCover
                    restoreMode: Binding.RestoreNone
                }
                Binding {
                    target: window.projectList
                    property: "showsTerminal"
                    value: view.showsTerminal && view.enabled && !window.projectList.dragging
                    when: view.isCurrent
                    restoreMode: Binding.RestoreNone
                }
                Connections {
                    function onProjectFocusRequested(): void {
                        if (view.isCurrent)
                            view.takeFocus();
                    }

                    target: window
                }
            }
        }
        FormSheet {
            id: formSheet

            anchors.fill: parent
            visible: window.project?.form.open ?? false
            enabled: window.dialog === formSheet
            form: window.project?.form ?? null
            cover: stage.height - bars.y
        }
        PromptSheet {
            id: projectPrompt

            anchors.fill: parent
            visible: !appPrompt.visible && (window.project?.prompts.open ?? false)
            enabled: visible
            prompts: window.project?.prompts ?? window.projectList.prompts
            cover: stage.height - bars.y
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
    // The bars cover the terminal, so that it keeps its size.
    Column {
        id: bars

        x: stage.x
        y: window.height - height - window.statusHeight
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
        RequestBar {
            id: requestBar

            width: bars.width
            bridge: window.project?.bridge ?? null
            onFinished: window.releaseFocus()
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
            else if (requestBar.visible)
                requestBar.takeFocus();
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
