# shellcheck shell=sh
airlock_fetch https://mise.run "$AIRLOCK_PACK_TMPDIR/install.sh"
MISE_INSTALL_PATH=/usr/local/bin/mise sh "$AIRLOCK_PACK_TMPDIR/install.sh" || airlock_fail 12 "Cannot install mise."
