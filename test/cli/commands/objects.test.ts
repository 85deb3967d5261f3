import { writeFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { DROP, startNetwork } from "../../client/network.ts";
import { selvedge, startServer } from "../../support/index.ts";
import { credentialsFileFor, objectsIn } from "../folder.ts";

let server;
let client;
const cli = (...args) => selvedge(server, args);

beforeAll(async () => {
  server = await startServer();
  client = new Client(server.credentials);
  await client.createBucket("main");
  for (const key of ["d/a.txt", "d/sub/b.txt", "d/two\nlines"])
    await client.upload("main", key, "0123456789", { metadata: { a: "b" } });
});

test("mb can be repeated, and rb deletes objects only by force", async () => {
  expect((await cli("mb", "sj://made", "--json")).json()).toMatchObject({ name: "made", created: true });
  expect((await cli("mb", "made", "--json")).json()).toMatchObject({ created: false });
  await client.upload("made", "a", "a");
  expect(await cli("rb", "s3://made")).toMatchObject({ code: 1, stderr: expect.stringContaining("rb --force") });
  expect((await cli("rb", "s3://made", "--force", "--json")).json()).toEqual({ name: "made", deletedObjects: 1 });
  expect((await cli("ls")).stdout).toMatch(/^\S+Z main\n$/);
});

test("ls shows one line for each entry, and whole keys in JSON", async () => {
  expect((await cli("ls", "s3://main/d/")).stdout).toMatch(/^\S+ +10 a\.txt\n +PRE sub\/\n\S+ +10 two\\nlines\n$/);
  expect((await cli("ls", "s3://main/d/", "--json", "--metadata")).json()).toMatchObject({
    objects: [{ key: "d/a.txt", size: 10, contentType: "text/plain", metadata: { a: "b" } }, { key: "d/two\nlines" }],
    folders: ["d/sub/"],
  });
  expect((await cli("ls", "-r", "--summarize", "s3://main")).stdout).toMatch(
    / d\/sub\/b\.txt\n.*\n\n3 objects, 30 B\n$/,
  );
});

test("cat writes objects and ranges, and stat describes one", async () => {
  expect(
    (await cli("cat", "s3://main/d/a.txt", "sj://main/d/sub/b.txt", "--offset", "-3", "--length", "2")).stdout,
  ).toBe("7878");
  expect((await cli("stat", "s3://main/d/a.txt", "--json")).json()).toMatchObject({ size: 10, metadata: { a: "b" } });
});

test("rm -r stops at the folder's slash, follows its filters, and has a dry run", async () => {
  for (const key of ["r/old/a", "r/old/keep.txt", "r/older"]) await client.upload("main", key, "");
  const args = ["rm", "-r", "s3://main/r/old", "--exclude", "*.txt"];
  expect((await cli(...args, "--dry-run")).stdout).toBe("(dry run) delete: s3://main/r/old/a\n");
  expect((await cli(...args, "--json")).json()).toMatchObject({ deleted: ["s3://main/r/old/a"] });
  expect((await cli("rm", "s3://main/r/old/keep.txt")).code).toBe(0);
  expect(await objectsIn(client, "main", "r/")).toEqual({ older: "" });
});

test.each([
  [["s3://main/d/*"], "There is no object at s3://main/d/*"],
  [["-r", "s3://main/d/a.txt"], "There is nothing in s3://main/d/a.txt/"],
])("rm %j warns, and claims no deletion", async (args, warning) => {
  expect(await cli("rm", ...args)).toMatchObject({ code: 0, stdout: "", stderr: expect.stringContaining(warning) });
});

test("rm works with a grant that may only delete", async () => {
  await client.upload("main", "blind/a", "a");
  const user = credentialsFileFor(await client.share("main", "blind/", { allow: ["delete"] }));
  expect((await selvedge(user, ["rm", "s3://main/blind/a"])).code).toBe(0);
  expect(await objectsIn(client, "main", "blind/")).toEqual({});
});

test.each([
  [["rm", "s3://main/d"], 2, "is a folder. Add --recursive"],
  [["rm", "s3://main"], 2, "is a folder. Add --recursive"],
  [["cat", "s3://main/d/"], 2, "is a folder"],
  [["cat", "s3://main/none"], 3, "There is no object at s3://main/none"],
  [["ls", "s3://main/none"], 3, "There is nothing at"],
  [["ls", "s3://none"], 3, "selvedge mb"],
  [["mb", "s3://No_Good"], 2, "name"],
  [["stta"], 2, "Did you mean stat?"],
])("%j exits with %i and says why", async (args, code, message) => {
  expect(await cli(...args)).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
});

test("a refusal and a dead server have exit codes of their own, and JSON errors", async () => {
  const reader = credentialsFileFor(await client.share("main", "d/"));
  const refused = await selvedge(reader, ["rm", "s3://main/d/a.txt", "--json"]);
  expect([refused.code, JSON.parse(refused.stderr)]).toMatchObject([4, { error: { code: "AccessDenied" } }]);
  const network = await startNetwork(server);
  network.fault = () => DROP;
  expect(await selvedge(credentialsFileFor(network.credentials), ["ls"])).toMatchObject({
    code: 5,
    stderr: expect.stringContaining("selvedge serve"),
  });
});

test("credentials that PowerShell saved as UTF-16 are read", async () => {
  const user = credentialsFileFor({});
  writeFileSync(
    user.credentialsFile,
    `\ufeff${JSON.stringify(server.credentials, null, "\t").replaceAll("\n", "\r\n")}`,
    "utf16le",
  );
  expect((await selvedge(user, ["ls"])).stdout).toContain("main");
});
