/* All that the example needs of a board. To move it to another, write these three. */
#ifndef BOARD_H
#define BOARD_H

#define BOARD_SILENT (-1)

void board_start(void);
int board_receive(int patience_ms); /* the UART's next byte, or BOARD_SILENT */
void board_send(char byte);

#endif
