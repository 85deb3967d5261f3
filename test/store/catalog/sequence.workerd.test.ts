import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { afterEach, expect, test, vi } from "vitest";
import { Database } from "../../../src/base/durable/database.ts";
import { Sequence } from "../../../src/store/catalog/sequence.ts";

afterEach(() => vi.restoreAllMocks());

test.each([false, true])("numbers rise across a restart while the clock stands still (rolled back: %s)", (rolledBack) =>
  runInDurableObject(env.CATALOG.getByName(`sequence-${rolledBack}`), (_, { storage }) => {
    vi.spyOn(Date, "now").mockReturnValue(1_800_000_000_000);
    const db = new Database(storage);
    const sequence = new Sequence(db);
    const refused = () => {
      sequence.next();
      throw new Error("refused");
    };
    if (rolledBack) expect(() => db.transaction(refused)).toThrow("refused");
    const [first, second] = [sequence.next(), sequence.next()];
    expect(second).toBeGreaterThan(first);
    expect(new Sequence(new Database(storage)).next()).toBeGreaterThan(second);
  }),
);
