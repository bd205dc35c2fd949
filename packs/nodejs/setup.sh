# shellcheck shell=sh
wanted=$AIRLOCK_PACK_ARG_NODE_VERSION
[ "$wanted" != none ] || exit 0
build=linux-x64
[ "$ARCH" = x86_64 ] || build=linux-arm64
site=https://nodejs.org/dist
if [ "$LIBC" = musl ]; then
    site=https://unofficial-builds.nodejs.org/download/release build=$build-musl
    airlock_pkg_install libstdc++ libatomic curl
else
    airlock_pkg_install libatomic1 ca-certificates curl
fi

# The index has the newest release first. Its third column lists the builds, and its tenth names an LTS line.
airlock_fetch $site/index.tab "$AIRLOCK_PACK_TMPDIR/index"
version=$(awk -F'\t' -v wanted="$wanted" -v build="$build" '
    BEGIN { number = wanted; sub(/^v/, "", number); sub(/\.x$/, "", number) }
    NR == 1 || !index("," $3 ",", "," build ",") { next }
    wanted ~ /^(latest|node|stable|current)$/ || ((wanted == "lts" || wanted == "lts/*") && $10 != "-") ||
        tolower(wanted) == "lts/" tolower($10) || index($1 ".", "v" number ".") == 1 { print $1; exit }
' "$AIRLOCK_PACK_TMPDIR/index")
[ -n "$version" ] || airlock_fail 13 "There is no Node.js $wanted for $build. Change node-version."

airlock_status "Installing Node.js $version"
airlock_fetch_checked "$site/$version/node-$version-$build.tar.gz" "$AIRLOCK_PACK_TMPDIR/node" "$site/$version/SHASUMS256.txt"
home=/usr/local/lib/nodejs
airlock_unpack "$AIRLOCK_PACK_TMPDIR/node" $home
chmod a+w $home $home/bin $home/lib/node_modules # for `npm install -g`, whoever the image's user is
for name in node npm npx corepack; do
    if [ -e $home/bin/$name ]; then ln -sf $home/bin/$name /usr/local/bin; fi
done
node --version
