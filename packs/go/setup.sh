# shellcheck shell=sh
build=linux-amd64
[ "$ARCH" = x86_64 ] || build=linux-arm64
wanted=$AIRLOCK_PACK_ARG_GO_VERSION

# The list has the newest release first. A release candidate counts only if it is asked for by name.
airlock_fetch 'https://go.dev/dl/?mode=json&include=all' "$AIRLOCK_PACK_TMPDIR/list"
version=$(grep -o "\"go[0-9a-z.]*\.$build\.tar\.gz\"" "$AIRLOCK_PACK_TMPDIR/list" | sed 's/^"go//; s/\.linux.*//' |
    awk -v wanted="$wanted" '$0 "" == wanted "" || (/^[0-9.]*$/ && (wanted == "latest" || index($0, wanted ".") == 1)) { print; exit }')
[ -n "$version" ] || airlock_fail 13 "There is no Go $wanted for $build. Change go-version."

airlock_status "Installing Go $version"
url=https://dl.google.com/go/go$version.$build.tar.gz
airlock_fetch_checked "$url" "$AIRLOCK_PACK_TMPDIR/go" "$url.sha256"
airlock_unpack "$AIRLOCK_PACK_TMPDIR/go" /usr/local/go
ln -sf /usr/local/go/bin/* /usr/local/bin
