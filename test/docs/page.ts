export interface Step {
  line: number;
  language: "sh" | "ts";
  code: string;
  /** Texts that it must print. */
  prints: string[];
}

const PIECE = /^( *)(`{3,})(.*)\n([\s\S]*?)^ *\2 *$|<!--\s*(vars|setup|prints):([\s\S]*?)-->/gm;

/** The runnable parts of a Markdown page, as docs/internals/testing.md describes them. */
export function parsePage(text: string) {
  const vars: Record<string, string> = {};
  const steps: Step[] = [];
  for (const { 1: indent, 3: info, 4: code, 5: comment, 6: value, index } of text.matchAll(PIECE)) {
    const line = text.slice(0, index).split("\n").length;
    const [language, ...marks] = info?.trim().split(/\s+/) ?? [];
    if (marks.includes("run")) {
      if (language !== "sh" && language !== "ts") throw new Error(`Line ${line}: only sh and ts blocks can run.`);
      steps.push({ line, language, code: code.replace(new RegExp(`^${indent}`, "gm"), ""), prints: [] });
    }
    if (comment === "setup") steps.push({ line, language: "sh", code: value.trim(), prints: [] });
    if (comment === "vars") for (const [, name, setting] of value.matchAll(/(\w+)=(\S*)/g)) vars[name] = setting;
    if (comment === "prints") {
      if (steps.length === 0) throw new Error(`Line ${line}: no block that runs comes before this "prints".`);
      steps.at(-1).prints.push(value.trim());
    }
  }
  return { vars, steps };
}
