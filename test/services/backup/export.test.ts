import { join } from "node:path";
import { DeleteObjectCommand } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { DatabaseFile } from "../../../src/cli/backup/database-file.ts";
import { BackupServer } from "../../../src/cli/backup/server.ts";
import { schemaOf } from "../../../src/protocol/backup/tables.ts";
import { bytes, eventually, tempDir } from "../../support/index.ts";
import { type Scene, SEGMENT, startScene } from "../gc/scene.ts";

let scene: Scene;
let server: BackupServer;
let bucket;

const newFile = () => new DatabaseFile(join(tempDir(), "copy.sqlite"), { writable: true });
const contentOf = ({ sql }: DatabaseFile) =>
  Object.fromEntries(schemaOf(sql).tables.map(({ name, key }) => [name, sql(`SELECT * FROM ${name} ORDER BY ${key}`)]));
const holdAfter = async (skip: number) => {
  await scene.inside.inject({ rules: [{ match: "export.page", skip, fault: "hold" }] });
  return () => eventually(async () => (await scene.inside.state()).held > 0);
};

async function exported(database: string) {
  const file = newFile();
  await server.exportInto(database, file);
  return file;
}

beforeAll(async () => {
  scene = await startScene({ vars: { TRASH_SECONDS: 3600 } });
  server = new BackupServer(scene.server.credentials);
  bucket = await scene.bucket("busy");
  // Enough for two pages.
  await Promise.all(Array.from({ length: 250 }, (_, index) => bucket.put(`key-${100 + index}`, bytes(4096, index))));
  await bucket.put("key-000", bytes(2 * SEGMENT));
});

test("an export taken during writes is the database as it was at the export's end", async () => {
  const held = await holdAfter(1);
  const during = exported(bucket.id);
  await held();
  // Behind the cursor, ahead of it, and in tables that it has passed.
  await bucket.put("key-000", bytes(3 * SEGMENT, 2));
  await bucket.put("key-001", bytes(1));
  await bucket.put("key-349", bytes(SEGMENT));
  await scene.s3.send(new DeleteObjectCommand({ Bucket: "busy", Key: "key-101" }));
  await bucket.query("INSERT OR REPLACE INTO origin_notes VALUES ('key', 'a', 'b', NULL)");
  await bucket.query("UPDATE objects SET key = 'key-002' WHERE key = 'key-348'");
  // More changes than one page carries.
  await bucket.query(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 6000)
    INSERT INTO parts SELECT 'unused', i, 0, 0, NULL FROM n`);
  await bucket.query("DELETE FROM parts WHERE number % 7 = 0");
  await scene.inside.inject();

  const copy = contentOf(await during);
  expect(copy.objects).toHaveLength(251);
  expect(copy).toEqual(contentOf(await exported(bucket.id)));
  expect(await bucket.query("SELECT name FROM sqlite_master WHERE name GLOB '_backup*'")).toEqual([]);
});

test("an import gives back the same schema and rows, though answers are lost", async () => {
  for (const database of [bucket.id, "registry"]) {
    const before = await exported(database);
    const rules = ["begin", "load", "finish"].map((call) => ({ match: `import.${call}`, when: "after", times: 1 }));
    await scene.inside.inject({ rules });
    await server.importFrom(database, before);
    const after = await exported(database);
    expect(schemaOf(after.sql)).toEqual(schemaOf(before.sql));
    const [restored, saved] = [contentOf(after), contentOf(before)];
    expect({ ...restored, collection: [], sequence: [] }).toEqual({ ...saved, collection: [], sequence: [] });
    // A restored Catalog moves its sequence on, so that no cache takes it for the one that it replaced.
    if (database !== "registry") expect(restored.sequence[0][0]).toBeGreaterThan(saved.sequence[0][0]);
  }
  expect(await bucket.get("key-349")).toEqual(bytes(SEGMENT));
  expect((await scene.inside.state()).violations).toEqual([]);
});

test("an export that was left idle notes no more changes, and cannot go on", async () => {
  const held = await holdAfter(1);
  const idle = exported(bucket.id).catch((error) => error);
  await held();
  await bucket.query("UPDATE _backup_export SET until = 0");
  await bucket.put("unnoted", bytes(1));
  expect(await bucket.query("SELECT * FROM _backup_notes")).toEqual([]);
  await scene.inside.inject();
  expect(await idle).toMatchObject({ code: "OperationAborted" });
});

test("a backup from a newer release is refused before anything is replaced", async () => {
  const file = await exported(bucket.id);
  file.sql("UPDATE formats SET version = 99 WHERE module = 'objects'");
  await expect(server.importFrom(bucket.id, file)).rejects.toThrow("objects data is from a newer release");
  expect(await bucket.get("key-001")).toEqual(bytes(1));
});

test("the Registry serves on while its import is unfinished", async () => {
  const file = await exported("registry");
  await scene.server.createProject("later");
  await scene.inside.inject({ rules: [{ match: "import.finish", fault: "hold" }] });
  const importing = server.importFrom("registry", file);
  await eventually(async () => (await scene.inside.state()).held > 0);
  expect(await server.projectCount()).toBe(2);
  await scene.inside.inject();
  await importing;
  expect(await server.projectCount()).toBe(1);
});

test("a piece is stored only with its digest", async () => {
  const piece = { piece: "a".repeat(64), size: 3, md5: "0".repeat(32) };
  await expect(server.api.writePiece(bucket.id, piece, bytes(3))).rejects.toMatchObject({ code: "BadDigest" });
  expect(await server.readPiece(bucket.id, piece)).toBeUndefined();
});
