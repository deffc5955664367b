/* Answers the requests of `rtpat hil`. */
#ifndef HARNESS_H
#define HARNESS_H

#include "board.h"

void harness_init(board_timer timer);

/* Takes the next byte from the host. One that completes a request is answered before it returns. */
void harness_receive(uint8_t byte);

#endif
