#include "engine/config/decoding.h"

#include "engine/config/tree.h"

#include <QStringDecoder>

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

} // namespace airlock
