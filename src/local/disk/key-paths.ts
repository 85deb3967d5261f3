import { R2Error } from "./r2-error.ts";

// A key's path is the key, with each part escaped and ".obj" after the last: "p1/a.b/C" is "p1/a%2eb/%43.obj".
// Capitals are escaped because some file systems ignore case, and dots so that no part is ".." or looks like a file.
const FILE_SUFFIX = ".obj";
const EMPTY_PART = "%";
const MAX_KEY_BYTES = 1024;
const MAX_NAME_BYTES = 255;

function escapePart(part: string): string {
  return (
    part.replace(/[^a-z0-9_=-]/gu, (letter) => Buffer.from(letter).toString("hex").replace(/../g, "%$&")) || EMPTY_PART
  );
}

/** The path of a key's file inside its bucket's folder. */
export function pathOfKey(key: string): string {
  const path = key.split("/").map(escapePart).join("/") + FILE_SUFFIX;
  if (Buffer.byteLength(key) > MAX_KEY_BYTES || path.split("/").some((name) => name.length > MAX_NAME_BYTES)) {
    throw new R2Error("invalidName", "The key is too long for the local server's store.");
  }
  return path;
}

/** The path of the folder that holds the keys which start with `prefix`. It is empty or ends in a slash. */
export function pathOfFolder(prefix: string): string {
  return prefix.split("/").slice(0, -1).map(escapePart).join("/");
}

/** What a name adds to a key: "a/" for the folder "a", and "a" for the file "a.obj". Undefined for a stray file. */
export function partOfName(name: string, isFolder: boolean): string | undefined {
  const escaped = isFolder ? name : name.slice(0, -FILE_SUFFIX.length);
  if (!isFolder && !name.endsWith(FILE_SUFFIX)) return undefined;
  const bytes = escaped.replace(/%([0-9a-f]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const part = escaped === EMPTY_PART ? "" : bytes === escaped ? bytes : Buffer.from(bytes, "latin1").toString();
  if (escapePart(part) !== escaped) return undefined;
  return isFolder ? `${part}/` : part;
}
