#!/bin/sh
# Runs a program of builtin:base on another image, where builtin:base is mounted as a tool. The name of the symlink to
# this script selects the program. The loader gets its library path as an option, so that child processes keep using
# their own image's libraries.
base=/airlock/tools/builtin
load="$base/@LOADER@ --inhibit-cache --library-path $base/@LIBRARIES@"
name=${0##*/}
program=$base/usr/bin/$name
unset LD_PRELOAD # It names a library of the other image, which may be built for musl.

case $name in
bash)
    name=$0 # This becomes $BASH.
    # musl has no locale files. Without them, bash counts bytes instead of characters.
    [ -d /usr/lib/locale ] || export LOCPATH="${LOCPATH:-$base/toolbox/locale}"
    ;;
editor) name='vi' program=$base/usr/bin/busybox ;;
pager) name='less' program=$base/usr/bin/busybox ;;
git*)
    program=$base/usr/lib/git-core/$name
    export GIT_EXEC_PATH="$base/toolbox/git-core"
    case " $* " in
    *' init '* | *' clone '*)
        # The variable would override the user's own setting.
        $load "$base/usr/bin/git" config init.templateDir >/dev/null 2>&1 ||
            export GIT_TEMPLATE_DIR="${GIT_TEMPLATE_DIR-$base/usr/share/git-core/templates}"
        ;;
    esac
    ;;
esac
exec $load --argv0 "$name" "$program" "$@"
