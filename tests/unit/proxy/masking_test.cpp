// What is masked in URLs, command lines and bodies, and what stays readable.
#include "engine/proxy/http/masking.h"
#include "tests/support/verify.h"

#include <QTest>

using namespace airlock::http;

class MaskingTest : public QObject {
    Q_OBJECT

    static std::string withMasks(const char* text) {
        return QByteArray(text).replace("SECRET", maskedValue).toStdString();
    }

private Q_SLOTS:
    void credentialsInAQueryAreMasked() {
        for (const char* url :
             {"/?api_key=SECRET", "/a?x=1&apiKey=SECRET&y=2", "/?API-KEY=SECRET#top", "/?api%5Fkey=SECRET",
              "/?key=SECRET", "/cb#access_token=SECRET&state=1", "/?X-Amz-Signature=SECRET&X-Amz-Credential=SECRET",
              "/?sig=SECRET", "/a;jsessionid=SECRET", "https://me:SECRET@mock.test/?a=b@c", "/?user[password]=SECRET",
              "/cb?code=SECRET", "/?next=/b?token=SECRET", "/search?keyword=a&author=b&max_tokens=3", "/?token",
              "/?token=", "/key=value", "?", ""})
            QCOMPARE(maskQuery(url), withMasks(url));
    }

    void aValueOfSeveralPartsIsMaskedWhole() {
        QCOMPARE(maskQuery("/?next=%2Fb%3Fapi_key%3Dx&to=%2Fb%3Fpage%3D2"),
                 withMasks("/?next=SECRET&to=%2Fb%3Fpage%3D2"));
        QCOMPARE(maskText("Authorization: Bot x\nCookie: a=1; b=2\nHost: h"),
                 withMasks("Authorization: SECRET\nCookie: SECRET\nHost: h"));
        QCOMPARE(maskText("{\"password\":\"a\\\"b\",\"c\":1}"), withMasks("{\"password\":\"SECRET\",\"c\":1}"));
    }

    void credentialsInTextAreMasked() {
        for (const char* text :
             {"{\"api_key\": \"SECRET\", \"model\": \"a\"}", "a=1&password=SECRET&b=2",
              "curl -H Authorization: SECRET https://mock.test/", "{\"key\":\n \"SECRET\"}", "key:\tSECRET",
              "curl --user=me:SECRET -ume:SECRET", "{\\\"key\\\":\\\"SECRET\\\"}", "tool --token SECRET --verbose",
              "tool --api-key=SECRET", "curl -u me:SECRET x", "git clone https://me:SECRET@mock.test/a",
              "https://SECRET@mock.test/", "TOKEN=SECRET make", "the key is under the mat",
              "https://mock.test:8443/a@b", "token:"})
            QCOMPARE(maskText(text), withMasks(text));
    }
};

QTEST_GUILESS_MAIN(MaskingTest)
#include "masking_test.moc"
