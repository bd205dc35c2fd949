#include "engine/config/decoding.h"

#include "engine/config/tree.h"

#include <QStringDecoder>

#include <algorithm>
#include <ranges>

namespace airlock {
namespace {

constexpr std::string_view byteOrderMark = "\xef\xbb\xbf";

QStringConverter::Encoding detectEncoding(std::string_view bytes) {
    if (const auto marked = QStringConverter::encodingForData(bytes)) return *marked;
    // A config starts with an ASCII character, so a zero beside it gives UTF-16 away.
    if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
        return bytes[0] == 0 ? QStringConverter::Utf16BE : QStringConverter::Utf16LE;
    }
    return QStringConverter::Utf8;
}

std::string toUtf8(std::string_view bytes, const std::string& source) {
    const auto encoding = detectEncoding(bytes);
    if (encoding == QStringConverter::Utf8) return std::string(bytes);
    QStringDecoder decoder(encoding, QStringConverter::Flag::Stateless);
    const QString text = decoder(bytes);
    if (decoder.hasError() || bytes.size() % 2 != 0 || !text.isValidUtf16()) {
        throwConfigError({source}, "", std::string("the file is damaged ") + decoder.name() + "; save it as UTF-8");
    }
    return text.toStdString();
}

} // namespace

std::string decodeConfigText(std::string_view bytes, const std::string& source) {
    const std::string utf8 = toUtf8(bytes, source);
    std::string_view rest = utf8;
    while (rest.starts_with(byteOrderMark)) rest.remove_prefix(byteOrderMark.size());

    std::string text;
    for (int number = 1; !rest.empty(); ++number) {
        const auto line = rest.substr(0, rest.find_first_of("\r\n"));
        if (line.contains('\0')) throwConfigError({source, number}, "", "expected text, found a NUL byte");
        if (!QByteArrayView(line).isValidUtf8()) {
            throwConfigError({source, number}, "", "this line is not valid UTF-8; save the file as UTF-8");
        }
        text.append(line).push_back('\n');
        rest.remove_prefix(line.size());
        if (rest.starts_with('\r')) rest.remove_prefix(1);
        if (rest.starts_with('\n')) rest.remove_prefix(1);
    }
    return text;
}

std::string reencodeConfigText(std::string_view bytes, std::string_view text) {
    const auto before = decodeConfigText(bytes, "");
    if (before == text) return std::string(bytes);
    const size_t head = std::ranges::mismatch(before, text).in1 - before.begin();
    const auto oldRest = std::string_view(before).substr(head) | std::views::reverse;
    const size_t tail = std::ranges::mismatch(oldRest, text.substr(head) | std::views::reverse).in1 - oldRest.begin();

    auto raw = toUtf8(bytes, "");
    const size_t firstBreak = raw.find_first_of("\r\n");
    const auto ending =
        firstBreak == raw.npos ? "\n" : raw.substr(firstBreak, raw.substr(firstBreak, 2) == "\r\n" ? 2 : 1);
    const bool lacksFinalBreak = !before.empty() && !raw.ends_with('\n') && !raw.ends_with('\r');
    if (lacksFinalBreak) raw += ending;
    const auto rawOffset = [&](size_t offset) {
        size_t at = 0;
        while (std::string_view(raw).substr(at).starts_with(byteOrderMark)) at += byteOrderMark.size();
        for (; offset > 0; --offset) at += raw[at] == '\r' && raw[at + 1] == '\n' ? 2 : 1;
        return at;
    };
    std::string middle;
    for (const char byte : text.substr(head, text.size() - head - tail))
        middle += byte == '\n' ? ending : std::string(1, byte);
    raw.replace(rawOffset(head), rawOffset(before.size() - tail) - rawOffset(head), middle);
    if (lacksFinalBreak && tail > 0) raw.resize(raw.size() - ending.size());

    const auto encoding = detectEncoding(bytes);
    if (encoding == QStringConverter::Utf8) return raw;
    const auto flags =
        QStringConverter::encodingForData(bytes) ? QStringConverter::Flag::WriteBom : QStringConverter::Flag::Default;
    return QByteArray(QStringEncoder(encoding, flags)(QString::fromStdString(raw))).toStdString();
}

} // namespace airlock
