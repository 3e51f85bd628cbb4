/* A `server` objective that sleeps for $NAP seconds. A thousand of them on one machine leave the
   processor to the program under test, which a shell or Python would not.

   With $SIGMA, the sleep is log-normal with that mean, and the value is minus a curved valley over
   the vector x, which keeps the model of `auto` at work. Otherwise the value is the seed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static double valley(char *cursor) {
    double sum = 0, mixed = 0;
    for (double weight = 1; *cursor != ']'; weight *= 2) {
        mixed = 0.6 * mixed + strtod(cursor + 1, &cursor) - 1;
        sum += weight * mixed * mixed * (1 + 0.05 * mixed * mixed);
    }
    return sum;
}

static double normal(unsigned long seed) {
    srand48((long)seed);
    double radius = sqrt(-2 * log(1 - drand48()));
    return radius * cos(2 * M_PI * drand48());
}

int main(void) {
    double nap = atof(getenv("NAP")), sigma = getenv("SIGMA") ? atof(getenv("SIGMA")) : 0;
    char *line = NULL;
    size_t size = 0;
    unsigned long id, seed;
    while (getline(&line, &size, stdin) > 0 && sscanf(line, "{\"id\":%lu,\"seed\":%lu", &id, &seed) == 2) {
        usleep((useconds_t)(1e6 * nap * exp(sigma * (normal(seed) - sigma / 2))));
        printf("{\"id\":%lu,\"value\":%.17g}\n", id, sigma > 0 ? -valley(strchr(line, '[')) : (double)seed);
        fflush(stdout);
    }
    return 0;
}
