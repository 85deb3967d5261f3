import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { describe, expect, test } from "vitest";
import { registryOf } from "../../../src/access/registry/address.ts";
import { Allowance } from "../../../src/access/registry/allowance.ts";
import { ownLink } from "../../../src/access/registry/grants.ts";
import { Database } from "../../../src/base/durable/database.ts";
import { narrowMacaroon, parseMacaroon, serialiseMacaroon } from "../../../src/protocol/grants/macaroon.ts";

const { accounts, grants, keys } = registryOf(env);
const EXCEEDED = { code: "LimitExceeded" };
const childOf = (grant, caveat = {}) => serialiseMacaroon(narrowMacaroon(parseMacaroon(grant), caveat));
const inRegistry = (work) => runInDurableObject(env.REGISTRY.getByName("registry"), (_, { storage }) => work(storage));
const counts = async (table) =>
  new Map(await inRegistry(({ sql }) => [...sql.exec(`SELECT link, count FROM ${table}`).raw()]));
const register = (grant) => keys.register(grant, { public: false });
const revoke = async (caller, target) => accounts.revoke(ownLink(await grants.verify(caller)), target);

/** A root grant, and each descendant down to `depth`. */
async function chain(depth) {
  const line = [(await accounts.createProject(`p${crypto.randomUUID()}`)).grant];
  while (line.length <= depth) line.push(childOf(line.at(-1)));
  return line;
}

/** As if `act` had been done this many times: every counter that it raises is set to that. */
async function repeat(table, times, act) {
  const before = await counts(table);
  await act();
  const raised = [...(await counts(table))].filter(([name, count]) => count !== before.get(name));
  await inRegistry(({ sql }) => {
    for (const [name] of raised) sql.exec(`UPDATE ${table} SET count = ? WHERE link = ?`, times, name);
  });
}

describe.each([
  ["revocations", "revocation_counts", (grant) => revoke(grant, childOf(grant))],
  ["keys for its children", "key_counts", (grant) => register(childOf(grant))],
  ["keys for itself", "key_counts", register],
])("a grant that has used up its %s", (_, table, act) => {
  test.each([1, 2, 3, 6])("at depth %i leaves each ancestor its own", async (depth) => {
    const line = await chain(depth);
    const spender = line.pop();
    await register(spender);
    await repeat(table, 1_000_000, () => act(spender));
    await expect(act(spender)).rejects.toMatchObject(EXCEEDED);
    for (const ancestor of line) {
      await register(ancestor);
      await register(childOf(ancestor));
      await revoke(ancestor, childOf(ancestor));
    }
    await revoke(line.at(-1), spender);
    expect((await grants.verify(spender)).revoked).toBe(true);
  });

  test("as an app's customer leaves the other customers theirs", async () => {
    const [, app, customer] = await chain(2);
    await register(customer);
    await repeat(table, 10_000, () => act(customer));
    await expect(act(customer)).rejects.toMatchObject(EXCEEDED);
    const other = childOf(app);
    await register(other);
    await act(other);
  });
});

test("however many descendants a holder mints, one share stores a bounded number", async () => {
  const stored = await inRegistry((storage) => {
    const db = new Database(storage);
    const allowance = new Allowance(db, "key_counts", "access keys");
    const fill = (depth) => {
      for (let count = 0; ; count++) {
        const payer = ["root", "share", ...Array.from({ length: depth - 1 }, () => `minted-${depth}-${count}`)];
        try {
          db.transaction(() => allowance.spend(payer));
        } catch (error) {
          expect(error).toMatchObject(EXCEEDED);
          return count;
        }
      }
    };
    const filled = [31, 30, 4].map(fill);
    db.run("DELETE FROM key_counts WHERE link LIKE 'own/minted-%'");
    return filled;
  });
  expect(stored).toEqual([10_000, 1000, 1000]);
});

test("keys that are dropped after they expire are refunded to whoever paid", async () => {
  const [root, , customer] = await chain(2);
  const before = await counts("key_counts");
  const brief = childOf(customer, { notAfter: Date.now() + 3_600_000 });
  for (let count = 0; count < 3; count++) await register(brief);
  await inRegistry(({ sql }) => void sql.exec("UPDATE keys SET expires_at = 0 WHERE expires_at IS NOT NULL"));
  await register(root);
  const changed = [...(await counts("key_counts"))].filter(([name, count]) => count !== before.get(name));
  const link = ownLink(await grants.verify(root));
  expect(Object.fromEntries(changed)).toEqual({ [`keys/${link}`]: 2, [`own/${link}`]: 2 });
});

test("the counts of the first release hold nobody back", async () => {
  const [, app] = await chain(1);
  const link = ownLink(await grants.verify(app));
  await inRegistry(({ sql }) => void sql.exec("INSERT INTO revocation_counts VALUES (?, 10000)", link));
  const customer = childOf(app);
  await revoke(app, customer);
  expect((await grants.verify(customer)).revoked).toBe(true);
});
