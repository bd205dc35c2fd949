// airlock-notify BUS TITLE BODY

#include "app/notification/bus_notification.h"

#include <QCoreApplication>

int main(int count, char** arguments) {
    if (count != 4) return 2;
    int forQt = 1; // Qt would remove options that it recognises from the texts
    const QCoreApplication application(forQt, arguments);
    return airlock::notifyOverBus(arguments[1], arguments[2], arguments[3]) ? 0 : 1;
}
