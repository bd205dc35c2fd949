// Programs for bash in the guest. moc cannot read a test that holds them.
#pragma once

namespace airlock::test {

/// A full-screen program. It draws once, and again only for a new size. It shows each line that it reads.
/// The trap only sets a flag: if `read` times out while a trap runs a command, bash never runs that trap again.
inline constexpr const char* fullScreen = R"sh(
stty -echo
draw() { printf '\033[2J\033[5;20Hdrawn at %s' "$(stty size)"; }
printf 'before\n\033[?1049h\033[?2004h\033[?1000h\033[>1u'; draw
trap resized=1 WINCH
while :; do
    [ -z "$resized" ] || { resized=; draw; }
    read -t 0.2 line || continue
    case $line in
    flood) for i in $(seq 300); do printf '\033[20;1H%4000s' $i; done; printf '\033[9;1Hflooded' ;;
    quit) printf '\033[<u\033[?1000l\033[?2004l\033[?1049l'; echo after; exit 5 ;;
    *) printf '\033[7;1H\033[Kread <%s>' "$line" ;;
    esac
done
)sh";

/// Rings, writes the clipboard and asks where the cursor is. After a key it asks again.
inline constexpr const char* asking = R"sh(
stty -echo -icanon
ask() { printf '\033[6n'; IFS= read -r -d R answer; echo "$1 ${answer#??}."; }
printf '\a\033]52;c;c2VjcmV0\a'; ask detached; touch asked
read -n 1; ask attached; read -n 1
)sh";

/// Given an argument, it does as Codex and notifies only once it has been told that its terminal has lost the focus.
inline constexpr const char* notifying = R"sh(
stty -echo -icanon; printf '\033[?1004h'; echo up
until [ -e go ]; do sleep 0.1; done
curl -s "http://host[1-5].blocked.test/" >/dev/null
[ -z "$1" ] || IFS= read -r -d O
for i in 1 2 3; do printf '\033]9;guest text\a'; done; echo notified
until [ -e end ]; do sleep 0.1; done; exit 3
)sh";

} // namespace airlock::test
