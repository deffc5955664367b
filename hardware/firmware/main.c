#include "harness.h"

int main(void)
{
    harness_init(board_init());
    for (;;) {
        harness_receive(board_read_byte());
    }
}
