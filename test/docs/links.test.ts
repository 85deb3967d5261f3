import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../src/local/package-files.ts";

const prose = (path) => readFileSync(path, "utf8").replace(/^ *(`{3,}).*\n[\s\S]*?^ *\1 *$/gm, "");

function anchorsOf(path) {
  const headings = [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.trim().toLowerCase());
  return headings.map((heading) => heading.replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-"));
}

test.each(globSync(["README.md", "docs/**/*.md"], { cwd: PACKAGE_ROOT }))("the links in %s lead somewhere", (page) => {
  const from = join(PACKAGE_ROOT, page);
  const links = prose(from)
    .replace(/`[^`\n]*`/g, "")
    .matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]*))?\)/g);
  const broken = [...links].filter(([, file, anchor]) => {
    const path = file ? join(dirname(from), file) : from;
    return !existsSync(path) || (anchor && path.endsWith(".md") && !anchorsOf(path).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
