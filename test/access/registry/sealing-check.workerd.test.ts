import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { Directory } from "../../../src/access/directory.ts";
import { registryOf } from "../../../src/access/registry/address.ts";
import { platformOf } from "../../../src/base/platform.ts";
import { ProjectDestinations } from "../../../src/services/events/project-destinations.ts";

const rotated = { ...env, SEALING_KEY_2: "a-second-sealing-key-that-only-tests-use" };
const platform = platformOf(rotated, { waitUntil() {} });
const directory = new Directory(platform, { forget() {} });
const inRegistry = (work) => runInDurableObject(env.REGISTRY.getByName("registry"), work);

test("nothing new is sealed with the old key while the Registry still runs with its old secrets", async () => {
  const { project, grant } = await registryOf(env).accounts.createProject("leaked");
  const target = { type: "webhook", url: "https://hooks.example.com/a" };
  const refusal = { code: "ServiceUnavailable", message: expect.stringContaining("SEALING_KEY_2") };
  await expect(directory.replaceRoot("leaked", false)).rejects.toMatchObject(refusal);
  await expect(directory.createProject("another")).rejects.toMatchObject(refusal);
  await expect(
    new ProjectDestinations(platform, project.id).add({ name: "hook", target, spelling: "aws", replace: false }),
  ).rejects.toMatchObject(refusal);
  expect((await registryOf(env).grants.verify(grant)).revoked).toBe(false);

  await inRegistry((registry) => Object.assign(registry, { env: rotated, modules: undefined }));
  await directory.replaceRoot("leaked", false);
  const { secret } = await inRegistry((_, { storage }) =>
    storage.sql.exec("SELECT secret FROM roots WHERE current").one(),
  );
  expect(Buffer.from(secret, "base64url")[1]).toBe(2);
});
