# shellcheck shell=sh
api=https://api.adoptium.net/v3
answer=$AIRLOCK_PACK_TMPDIR/answer
version=$AIRLOCK_PACK_ARG_JAVA_VERSION
if [ "$version" = lts ] || [ "$version" = latest ]; then
    key=most_recent_lts
    [ "$version" = lts ] || key=most_recent_feature_release
    airlock_fetch $api/info/available_releases "$answer"
    version=$(grep -o "\"$key\" *: *[0-9]*" "$answer" | tr -dc 0-9)
fi
system=linux cpu=x64
[ "$LIBC" = glibc ] || system=alpine-linux
[ "$ARCH" = x86_64 ] || cpu=aarch64

airlock_fetch "$api/assets/latest/$version/hotspot?image_type=jdk&os=$system&architecture=$cpu" "$answer"
url=$(grep -o '"https://[^"]*\.tar\.gz"' "$answer" | head -n 1 | tr -d '"')
[ -n "$url" ] || airlock_fail 13 "There is no Temurin $version for $system on $cpu. Change java-version."

airlock_status "Installing Java $version"
airlock_fetch_checked "$url" "$AIRLOCK_PACK_TMPDIR/jdk" "$url.sha256.txt"
airlock_unpack "$AIRLOCK_PACK_TMPDIR/jdk" /opt/java/openjdk # where the sandbox looks for a trust store
ln -sf /opt/java/openjdk/bin/* /usr/local/bin
