/* sectorc compile examples/one_loop_box.yaml --library -o box
 * cc examples/library/caller.c -Ibox/include -Lbox -lsc_one_loop_box -Wl,-rpath,$PWD/box -o caller */
#include <stdio.h>

#include "sc_one_loop_box.h"

int main(void) {
    const double point[2 * SC_ONE_LOOP_BOX_PARAMETERS] = {-3, 0, -2, 0}; /* s and t */
    double values[2 * SC_ONE_LOOP_BOX_ORDERS], errors[2 * SC_ONE_LOOP_BOX_ORDERS];
    char message[SECTORC_MESSAGE_LENGTH];
    sectorc_options options = SECTORC_DEFAULT_OPTIONS;

    options.rel = 1e-8;
    int status = sc_one_loop_box_integrate(point, &options, values, errors, message);
    if (message[0]) fprintf(stderr, "%s\n", message);
    for (int k = 0; status == 0 && k < SC_ONE_LOOP_BOX_ORDERS; k++)
        printf("%d %.12f %.1e\n", SC_ONE_LOOP_BOX_LOWEST + k, values[2 * k], errors[2 * k]);
    return status;
}
