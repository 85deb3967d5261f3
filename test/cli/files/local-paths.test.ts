import { existsSync, symlinkSync } from "node:fs";
import { join, posix, win32 } from "node:path";
import * as fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { clashingNames, whyUnsafe } from "../../../src/cli/files/local-paths.ts";
import { startNetwork } from "../../client/network.ts";
import { selvedge, startServer } from "../../support/index.ts";
import { credentialsFileFor, filesIn, folderOf } from "../folder.ts";

let network;
let user;

beforeAll(async () => {
  network = await startNetwork(await startServer());
  user = credentialsFileFor(network.credentials);
  await network.client().createBucket("main");
  for (const key of [
    "fine",
    "link/a",
    "file-link",
    "\u001b[2Jclear",
    "/rooted",
    "a//b",
    "slash/",
    "dots",
    "deep/dots",
  ]) {
    await network.client().upload("main", `in/${key}`, "new");
  }
});

test.each([
  ["linux", posix, "/base/out"],
  ["win32", win32, "C:\\base\\out"],
])("a name that is safe on %s resolves to a place inside the folder", (platform, paths, folder) => {
  const piece = fc.constantFrom("a", ".", "..", "/", "\\", "C:", " ", "~", "\0");
  const staysInside = fc.property(fc.array(piece, { maxLength: 6 }), (pieces) => {
    const name = pieces.join("");
    return whyUnsafe(name, platform) !== undefined || paths.resolve(folder, name).startsWith(folder + paths.sep);
  });
  fc.assert(staysInside, { seed: 1, numRuns: 5000 });
});

test.each(["CON", "a/nul.txt", "com1", "a:stream", "a.", "a "])("%j is refused on Windows alone", (name) => {
  expect([whyUnsafe(name, "win32"), whyUnsafe(name, "linux")]).toEqual([expect.any(String), undefined]);
});

test("two keys that would be one file are found, where disks ignore case and composition", () => {
  const names = ["A/é", "a/e\u0301", "b"];
  expect([...clashingNames(names, "darwin")]).toEqual([["a/e\u0301", "A/é"]]);
  expect([...clashingNames(names, "linux")]).toEqual([]);
});

test.each([["cp", "-r"], ["sync"]])(
  "%s writes nothing outside its folder, and fetches the rest",
  async (...command) => {
    const cwd = folderOf({ "outside/precious": "old", "out/own": "old" });
    symlinkSync("../outside", join(cwd, "out/link"));
    symlinkSync("../outside/precious", join(cwd, "out/file-link"));
    // A bucket at another provider can hold keys that no URL can carry.
    network.fault = async ({ query }, pass) => {
      if (!query.has("list-type")) return undefined;
      const { text } = await pass();
      return {
        status: 200,
        body: text
          .replace(/in(\/|%2F)dots/, "in/../escaped")
          .replace(/deep(\/|%2F)dots/, "deep/../../outside/precious"),
      };
    };
    const { code, stdout, stderr } = await selvedge(user, [...command, "s3://main/in/", "out"], { cwd });
    expect(filesIn(cwd)).toEqual({
      "outside/precious": "old",
      "out/own": "old",
      "out/fine": "new",
      "out/file-link": "new",
      "out/\u001b[2Jclear": "new",
    });
    expect([code, existsSync(join(cwd, "out/deep"))]).toEqual([1, false]);
    expect(stderr).toMatch(/in\/\.\.\/escaped: .*"\.\." segment/);
    expect(stderr).toContain("out/link is a symbolic link");
    expect(stderr).toContain("6 files failed");
    expect(stdout + stderr).not.toContain("\u001b");
  },
);

test("a download that is damaged leaves the old file, and no draft", async () => {
  const cwd = folderOf({ kept: "old" });
  network.fault = async ({ method }, pass) => method === "GET" && { ...(await pass()), body: "bad" };
  const { code } = await selvedge(user, ["mv", "s3://main/in/fine", "kept"], { cwd });
  expect([code, filesIn(cwd)]).toEqual([6, { kept: "old" }]);
  expect(await network.client().stat("main", "in/fine")).toMatchObject({ size: 3 });
});
