export interface Size {
  width: number;
  height: number;
}

/** `x` and `y` are the top left corner. */
export interface Box extends Size {
  x: number;
  y: number;
}

/** A column of boxes, from `left` to `right`. */
export interface Column {
  left: number;
  right: number;
}

/** Where a link crosses a column that lies between its ends. */
export type Passage = Column & { y: number };

/** Boxes in columns, left to right. The lists are in the order of the sizes and links given. */
export interface Arrangement extends Size {
  boxes: (Box & { column: Column })[];
  passages: Passage[][];
}
