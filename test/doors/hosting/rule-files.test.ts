import { expect, test } from "vitest";
import { HEADERS_FILE } from "../../../src/doors/hosting/rule-files.ts";

test.each([
  ["under one path", 5, (n) => `${n === 0 ? "/*\n" : ""}  X-Header-${n}: a value of the usual length\n`],
  ["each under its own path", 2, (n) => `/assets/file-${n}.js\n  Cache-Control: max-age=${n}\n`],
])("sites with 9,000 headers, %s, stay parsed side by side (%i sites)", async (name, sites, lineOf) => {
  const bytes = Buffer.from(Array.from({ length: 9000 }, (_, n) => lineOf(n)).join(""));
  let reads = 0;
  const read = async () => {
    reads++;
    return bytes;
  };
  for (let request = 0; request < 3 * sites; request++) {
    const file = {
      bucketId: `${request % sites}`,
      info: { key: "_headers", identity: name, size: bytes.length },
      read,
    };
    expect((await HEADERS_FILE.rulesOf(file)).tally.count).toBe(9000);
  }
  expect(reads).toBe(sites);
});
