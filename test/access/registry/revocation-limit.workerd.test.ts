import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { registryOf } from "../../../src/access/registry/address.ts";
import { ownLink } from "../../../src/access/registry/grants.ts";
import { narrowMacaroon, parseMacaroon, serialiseMacaroon } from "../../../src/protocol/grants/macaroon.ts";

const childOf = (grant: string) => serialiseMacaroon(narrowMacaroon(parseMacaroon(grant), {}));

test("a share that has used up its revocations can still be revoked by the root", async () => {
  const { accounts, grants } = registryOf(env);
  const root = (await accounts.createProject("limits")).grant;
  const share = childOf(root);
  const [rootLink, shareLink] = [ownLink(await grants.verify(root)), ownLink(await grants.verify(share))];
  await accounts.revoke(shareLink, childOf(share));
  await runInDurableObject(env.REGISTRY.getByName("registry"), (_, { storage }) => {
    storage.sql.exec("UPDATE revocation_counts SET count = 1000000");
  });
  await expect(accounts.revoke(shareLink, childOf(share))).rejects.toMatchObject({ code: "LimitExceeded" });
  await accounts.revoke(rootLink, share);
  expect((await grants.verify(share)).revoked).toBe(true);
});
