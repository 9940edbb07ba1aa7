/** Runs statements as one transaction, and gives the rows of the last. A lone statement can have `params`. */
export type Query = <Row>(statements: string[], params?: string[]) => Promise<Row[]>;
