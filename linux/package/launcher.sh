#!/bin/sh
# Starts @NAME@ with the libraries beside it, and with nothing added to its environment.
self=$0
[ ! -L "$self" ] || self=$(readlink -f "$self")
case $self in */*) ;; *) self=./$self ;; esac
lib=${self%/*}/@TOP@/lib
exec "$lib/@NAME@" --library-path "$lib" "$lib/programs/@NAME@" @OPTIONS@ "$@"
