#include "emulator/coupling.h"

#include "base/vector.h"

void bt_couple(const bt_complex *weights, size_t antennas, double theta, bt_complex *response)
{
    const double complex step = cexp(I * M_PI * theta);
    double complex sum = 0;
    for (size_t n = antennas; n-- > 0;)
        sum = sum * step + weights[n];
    *response = (bt_complex)sum;
}
