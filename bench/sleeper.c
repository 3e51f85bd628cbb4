/* A `server` objective that sleeps for $NAP seconds. A thousand of them on one machine leave the
   processor to the program under test, which a shell or Python would not. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
    useconds_t nap = (useconds_t)(atof(getenv("NAP")) * 1e6);
    char *line = NULL;
    size_t size = 0;
    unsigned long id, seed;
    while (getline(&line, &size, stdin) > 0 && sscanf(line, "{\"id\":%lu,\"seed\":%lu", &id, &seed) == 2) {
        usleep(nap);
        printf("{\"id\":%lu,\"value\":%lu}\n", id, seed);
        fflush(stdout);
    }
    return 0;
}
