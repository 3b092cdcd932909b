export { decodeText, type Line, readLines, readText } from "./lines.ts";
export { openTable, type Row, type Table } from "./table.ts";
export { isNumber, parseDateTime, parseNumber } from "./values.ts";
