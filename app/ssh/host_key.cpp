#include "app/ssh/host_key.h"

#include "engine/base/error.h"
#include "engine/base/files.h"

#include <kj/common.h>
#include <libssh/libssh.h>

namespace airlock {

std::filesystem::path provideHostKey(const std::filesystem::path& directory) {
    makeDirectories(directory.parent_path(), 0700);
    makeDirectories(directory, 0700);
    const auto lock = FileLock::acquire(directory / "lock");
    const auto file = directory / "host_key";
    ssh_key key = nullptr;
    char* secret = nullptr;
    char* known = nullptr;
    KJ_DEFER(ssh_key_free(key); ssh_string_free_char(secret); ssh_string_free_char(known));
    if (ssh_pki_import_privkey_file(file.c_str(), nullptr, nullptr, nullptr, &key) != SSH_OK) {
        if (ssh_pki_generate(SSH_KEYTYPE_ED25519, 0, &key) != SSH_OK ||
            ssh_pki_export_privkey_base64(key, nullptr, nullptr, nullptr, &secret) != SSH_OK)
            throw Error("cannot generate an SSH host key");
        writeFileAtomically(file, secret, 0600);
    }
    if (ssh_pki_export_pubkey_base64(key, &known) != SSH_OK) throw Error("cannot read " + file.string());
    const auto line = std::string("airlock ssh-ed25519 ") + known + "\n";
    if (readFile(directory / "known_hosts", 1 << 20) != line)
        writeFileAtomically(directory / "known_hosts", line, 0600);
    return file;
}

} // namespace airlock
