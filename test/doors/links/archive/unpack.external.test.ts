import { createWriteStream } from "node:fs";
import { readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { pipeline } from "node:stream/promises";
import { CopyObjectCommand } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { tar } from "../../../../src/doors/links/archive/tar.ts";
import { bytes, rawRequest, run, startServer, type TestServer, tempDir } from "../../../support/index.ts";
import { type Shelf, shelfOn } from "../shelf.ts";

const MIB = 1024 * 1024;
const UNPACK = { zip: ["unzip", "-q"], "tar.gz": ["tar", "-xzf"] };

let server: TestServer;
let shelf: Shelf;
beforeAll(async () => {
  server = await startServer();
  shelf = await shelfOn(server, "shelf");
});

async function download(prefix: string, kind: string) {
  const file = join(tempDir(), `folder.${kind}`);
  const reply = await fetch(shelf.url(`/raw/~/${prefix}?download-kind=${kind}`));
  expect(reply.status).toBe(200);
  await pipeline(reply.body, createWriteStream(file));
  return file;
}

/** Each file's bytes by its path, and null for each folder. */
async function unpack(prefix: string, kind: keyof typeof UNPACK) {
  const [program, flag] = UNPACK[kind];
  const cwd = tempDir();
  const { code, stdout, stderr } = await run(program, [flag, await download(prefix, kind)], { cwd });
  expect([code, stdout + stderr]).toEqual([0, ""]);
  const found: Record<string, Buffer | null> = {};
  for (const entry of await readdir(cwd, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    found[relative(cwd, path)] = entry.isDirectory() ? null : await readFile(path);
  }
  return { found, cwd };
}

const PLAIN = {
  "a.txt": Buffer.from("alpha"),
  "empty file": Buffer.alloc(0),
  "block.bin": Buffer.from(bytes(512)),
  "noise.bin": Buffer.from(bytes(5 * MIB + 1, 2)),
  "prose.txt": Buffer.from("a line of prose\n".repeat(100_000)),
  "naïve ☃ 😀.txt": Buffer.from("unicode"),
  "-rf *": Buffer.from("flags"),
  [`${"deep/".repeat(60)}${"n".repeat(255)}`]: Buffer.from("long"),
};

/** Keys, and where each must end up. */
const HOSTILE = {
  ".. /up.txt": "___/up.txt",
  "..\\..\\up.txt": ".._.._up.txt",
  "/etc/passwd": "_/etc/passwd",
  "C:\\Windows\\x": "C__Windows_x",
  both: "both",
  "both/inner": "both (2)/inner",
  "esc\u001b[2J\n.txt": "esc_[2J_.txt",
  "in//side": "in/_/side",
  "solid/": "solid/_",
  [`${"é".repeat(200)}.txt`]: `${"é".repeat(125)}.txt`,
};

describe.each(["zip", "tar.gz"] as const)("a folder as %s", (kind) => {
  test("unpacks to the same files, with their times and the empty folders", async () => {
    const objects = { ...PLAIN, "": "", "hollow/": "", "kept/.file_placeholder": "" };
    await shelf.put(Object.fromEntries(Object.entries(objects).map(([name, body]) => [`plain/${name}`, body])));
    const { found, cwd } = await unpack("plain/", kind);
    expect(
      Object.keys(found)
        .filter((path) => found[path])
        .sort(),
    ).toEqual(Object.keys(PLAIN).sort());
    for (const [path, body] of Object.entries(PLAIN)) expect(found[path]?.equals(body), path).toBe(true);
    expect([found.hollow, found.kept]).toEqual([null, null]);
    const modified = Date.parse((await shelf.get("/raw/~/plain/a.txt")).headers["last-modified"]);
    // A zip's times are even seconds.
    expect(Math.abs((await stat(join(cwd, "a.txt"))).mtimeMs - modified)).toBeLessThanOrEqual(1000);
  });

  test("keeps hostile names inside the folder, loses none, and says what it renamed", async () => {
    for (const key of Object.keys(HOSTILE)) await shelf.put({ [`hostile/${key}`]: key });
    const { found } = await unpack("hostile/", kind);
    const files = Object.entries(found).filter(([path, body]) => body && path !== "ARCHIVE-NOTES.txt");
    expect(Object.fromEntries(files.map(([path, body]) => [body.toString(), path]))).toEqual(HOSTILE);
    expect(found["ARCHIVE-NOTES.txt"].toString()).toContain('"esc\\u001b[2J\\n.txt" is now "esc_[2J_.txt"');
  });
});

test("a zip of over 4 GiB has its promised length and passes unzip's test", async () => {
  await shelf.put({ seed: bytes(64 * MIB), "huge/last.txt": "past the 32-bit offsets" });
  for (let at = 0; at < 65; at++) {
    await shelf.s3.send(new CopyObjectCommand({ Bucket: "shelf", Key: `huge/${at}`, CopySource: "shelf/seed" }));
  }
  const file = await download("huge/", "zip");
  const head = await rawRequest(server.endpoint, {
    method: "HEAD",
    path: shelf.pathOf("/raw/~/huge/?download-kind=zip"),
  });
  expect((await stat(file)).size).toBe(Number(head.headers["content-length"]));
  expect((await run("unzip", ["-tq", file, "0", "9"])).stdout).toMatch(/^No errors/);
  expect((await run("unzip", ["-p", file, "last.txt"])).stdout).toBe("past the 32-bit offsets");
  await rm(file);
});

test("tar reads the size of a file of over 8 GiB", async () => {
  async function* contents() {
    yield { path: "huge", size: 9 * 1024 * MIB, modified: 0, chunks: (async function* () {})() };
  }
  const file = join(tempDir(), "header.tar");
  await writeFile(file, tar(contents()));
  expect((await run("tar", ["-tvf", file])).stdout).toMatch(/ 9663676416 .* huge\n/);
});
