/* A controller as firmware is written, with its state in statics, behind glycoloop's protocol.
 * Build it with: cc -O2 -ffp-contract=off firmware.c -o firmware -lm */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The law: basal follows a 30-minute projection, from none to twice the schedule. */

static double last_mgdl = NAN, last_min = NAN, slope_mgdl_min = 0;

static double basal_share(double minute, double cgm_mgdl, double age_min) {
    if (!(age_min < 20)) return 1;
    double read_at_min = minute - age_min;
    if (read_at_min > last_min) slope_mgdl_min = (cgm_mgdl - last_mgdl) / (read_at_min - last_min);
    last_mgdl = cgm_mgdl, last_min = read_at_min;
    return fmin(fmax(1 + (cgm_mgdl + 30 * slope_mgdl_min - 120) / 60, 0), 2);
}

/* The protocol. No key of a decision comes twice, so a search will do for a parser. */

static double number(const char *line, const char *key) {
    const char *found = strstr(line, key);
    char *end;
    if (!found) return NAN;
    found += strlen(key);
    double value = strtod(found, &end);
    return end == found ? NAN : value; /* null */
}

int main(void) {
    char *line = NULL;
    size_t size = 0;
    while (getline(&line, &size, stdin) > 0) {
        if (strstr(line, "{\"type\":\"decide\"") == line) {
            double minute = number(line, "\"minute\":");
            double share = basal_share(minute, number(line, "\"cgm_mgdl\":"), number(line, "\"cgm_age_min\":"));
            printf("{\"minute\":%.0f,\"basal_u_h\":%.17g,\"bolus_u\":%.17g}\n", minute,
                   share * number(line, "\"basal_u_h\":"),
                   number(line, "\"announced_g\":") / number(line, "\"carb_ratio_g_u\":"));
        } else {
            puts(strstr(line, "{\"type\":\"hello\"") == line ? "{\"protocol\":1}" : "{}");
        }
        fflush(stdout);
    }
    free(line);
    return 0;
}
