/**
 * Whether a click is the second of a double click. The first may have moved another button under the pointer, such
 * as that of the next row, and the second must not press it.
 */
export const isRepeatedClick = (event: MouseEvent): boolean => event.detail > 1;
