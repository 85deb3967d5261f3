import { oneLine } from "../output.ts";

/** What a spreadsheet takes for the start of a formula, in its full-width forms too. */
const FORMULA_MARK = "[=+\\-@\\uff1d\\uff0b\\uff0d\\uff20]";
/** Where the list separator is a semicolon, a spreadsheet starts a new cell at each one, quoted or not. */
const FORMULA = new RegExp(`(^|;)(?=[\\s"]*${FORMULA_MARK})`, "g");

function cell(value: string | number | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  return `"${oneLine(value).replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
}

/** CSV in which no text can become a formula, or a second line. An apostrophe goes before what would be a formula. */
export function csv(rows: readonly (readonly (string | number | undefined)[])[]): string {
  return rows.map((row) => row.map(cell).join(",")).join("\n");
}
