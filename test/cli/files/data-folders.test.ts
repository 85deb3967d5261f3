import { existsSync, readlinkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { DataFolderGuard, isDataFolder } from "../../../src/cli/files/data-folders.ts";
import { Client } from "../../../src/client/index.ts";
import { selvedge, startServer } from "../../support/index.ts";
import { filesIn, folderOf, objectsIn } from "../folder.ts";

const SERVER = { lock: "", "lock.txt": "", "layout.json": "{}", "secrets.json": "key", "state/piece": "bytes" };
const DEPLOYMENT = { "deployment.json": "{}", "secrets.json": "key", "credentials.json": "{}" };
const under = (folder: string, files: object) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

/** A working folder with a server's data under the default name and under another, and a deployment's. */
function workingFolder() {
  const files = { ...under(".selvedge", SERVER), ...under("srv/data", SERVER), ...under("prod", DEPLOYMENT) };
  const cwd = folderOf(files);
  symlinkSync("srv/data", join(cwd, "link"));
  symlinkSync("srv/data/state", join(cwd, "state-link"));
  symlinkSync("srv/data/secrets.json", join(cwd, "file-link"));
  return { cwd, files };
}

const PLANTED = [
  ".selvedge/secrets.json",
  ".selvedge/new/file",
  ".selvedge-deploy/credentials.json",
  "srv/data/secrets.json",
  "srv/data/state/piece",
  "prod/credentials.json",
  "link",
];

let server;
let client: Client;

beforeAll(async () => {
  server = await startServer();
  client = new Client(server.credentials);
  await client.createBucket("inbox");
  for (const key of [...PLANTED, "fine.txt"]) await client.upload("inbox", `in/${key}`, "planted");
});

test("a running server's folder is recognised under any name", async () => {
  expect([await isDataFolder(server.data), await isDataFolder(join(server.data, "state"))]).toEqual([true, false]);
});

test.each([
  ".selvedge",
  ".SELVEDGE/secrets.json",
  ".\u017felvedge/secrets.json",
  ".sel\u200cvedge/secrets.json",
  ".selvedge. /secrets.json",
  "not/yet/.selvedge-deploy/secrets.json",
  "srv//data/./state/new/file",
  "prod/wrangler.json",
  "link/secrets.json",
  "state-link/piece",
  "state-link/../secrets.json",
  "missing/../state-link/../secrets.json",
  "file-link",
])("%j is guarded", async (path) => {
  const { cwd } = workingFolder();
  await expect(new DataFolderGuard().check(`${cwd}/${path}`)).rejects.toThrow("is a Selvedge data folder");
});

test.each(["secrets.json", "srv/secrets.json", "srv/data-old/a", ".selvedge/../a", ".selvedged/a", "app/secrets.json"])(
  "%j is not",
  async (path) => {
    const { cwd } = workingFolder();
    folderOf({ "app/secrets.json": "", "app/deployment.json": "", "app/lock": "" }, cwd);
    await expect(new DataFolderGuard().check(`${cwd}/${path}`)).resolves.toBeUndefined();
  },
);

test.each([["sync"], ["cp", "-r"], ["mv", "-r"]])(
  "%s leaves data folders alone, and fetches the rest",
  async (...command) => {
    const { cwd, files } = workingFolder();
    const { code, stdout } = await selvedge(server, [...command, "s3://inbox/in/", ".", "--json"], { cwd });
    expect([code, filesIn(cwd)]).toEqual([1, { ...files, "fine.txt": "planted" }]);
    expect(JSON.parse(stdout).failed.map(({ message }) => message)).toEqual(
      PLANTED.map(() => expect.stringContaining("is a Selvedge data folder")),
    );
    expect([existsSync(join(cwd, ".selvedge/new")), readlinkSync(join(cwd, "link"))]).toEqual([false, "srv/data"]);
    expect(Object.keys(await objectsIn(client, "inbox", "in/"))).toEqual(expect.arrayContaining(PLANTED));
  },
);

test.each([
  ["cp", "s3://inbox/in/.selvedge/secrets.json", ".selvedge/"],
  ["cp", "s3://inbox/in/.selvedge/secrets.json", "file-link"],
  ["cp", "s3://inbox/in/.selvedge/secrets.json", "link/secrets.json", "--dry-run"],
  ["sync", "s3://inbox/in/.selvedge/", "state-link", "--delete"],
])("%s %s %s is refused", async (...args) => {
  const { cwd, files } = workingFolder();
  const { code, stderr } = await selvedge(server, args, { cwd });
  expect([code, stderr, filesIn(cwd)]).toEqual([1, expect.stringContaining("is a Selvedge data folder"), files]);
});

test("sync --delete keeps data folders, links to them and the credentials in use, which no key replaces", async () => {
  const kept = {
    ...under("data", SERVER),
    ".selvedge/credentials.json": "{}",
    "me.json": JSON.stringify(server.credentials),
  };
  const cwd = folderOf({ ...kept, extra: "" });
  symlinkSync("data", join(cwd, "link"));
  const user = { credentialsFile: join(cwd, "me.json") };
  await client.upload("inbox", "other/a", "new");
  const sync = () => selvedge(user, ["sync", "s3://inbox/other/", ".", "--delete"], { cwd });
  expect((await sync()).stderr).toContain("me.json is the credentials file in use");
  await client.upload("inbox", "other/me.json", "planted");
  expect((await sync()).stderr).toContain("me.json is the credentials file in use");
  expect([filesIn(cwd), readlinkSync(join(cwd, "link"))]).toEqual([{ ...kept, a: "new" }, "data"]);
});

test("a data folder that was uploaded on purpose can be downloaded to a new place", async () => {
  const { cwd } = workingFolder();
  await selvedge(server, ["sync", "srv/data", "s3://inbox/saved/"], { cwd });
  const { code } = await selvedge(server, ["sync", "s3://inbox/saved/", "restored", "--parallel", "1"], { cwd });
  expect([code, filesIn(join(cwd, "restored"))]).toEqual([0, SERVER]);
});
