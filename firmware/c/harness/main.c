/* The line protocol on standard input and output: `port [LEDGER]`.
 *
 * With LEDGER, the store is the files LEDGER.0 and LEDGER.1, as for the firmware's `FileStore`.
 */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "harness.h"

#define LONGEST_LINE 1000

/* The next line, less its comment and the space before it. False at the end of the input. */
static bool read_line(char line[LONGEST_LINE + 1], bool *is_too_long) {
    int byte = getchar(), length = 0;
    bool is_comment = false, has_line = byte != EOF;
    for (*is_too_long = false; byte != EOF && byte != '\n'; byte = getchar()) {
        is_comment |= byte == '#';
        if (is_comment || byte == '\r' || (!length && isspace(byte))) {
            continue;
        }
        if (length == LONGEST_LINE) {
            *is_too_long = true;
        } else {
            line[length++] = (char)(isspace(byte) ? ' ' : byte ? byte : '?');
        }
    }
    line[length] = '\0';
    return has_line;
}

int main(int argc, char **argv) {
    device self = {0};
    char line[LONGEST_LINE + 1];
    bool is_too_long;
    board_init(&self.board, argc > 1 ? argv[1] : NULL);
    while (read_line(line, &is_too_long)) {
        char *words[MOST_WORDS + 1] = {NULL};
        char *word = strtok(strncmp(line, "\xEF\xBB\xBF", 3) ? line : line + 3, " ");
        int count = 0;
        for (; word && count < MOST_WORDS; word = strtok(NULL, " ")) {
            words[count++] = word;
        }
        if (count && (is_too_long || !device_reply(&self, words, count))) {
            puts("error the line is malformed or out of turn; `uwbgate drive` says how");
        }
        fflush(stdout);
    }
    return 0;
}
