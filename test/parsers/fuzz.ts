import * as fc from "fast-check";
import { expect } from "vitest";
import type { TestServer } from "../support/server.ts";
import { ODD_TOKENS, type Parser, tokensOf } from "./parser.ts";

const SEED = Number(process.env.FUZZ_SEED ?? 1);

/** A sample with a few of its tokens dropped, repeated, replaced or corrupted, or with its end cut off. */
function mutationsOf({ samples }: Parser): fc.Arbitrary<Buffer> {
  const all = samples.map(tokensOf);
  const token = fc.oneof(fc.constantFrom(...ODD_TOKENS), fc.constantFrom(...all.flat()));
  const byte = fc.nat(255).map((code) => String.fromCharCode(code));
  const change = fc.oneof(
    { weight: 3, arbitrary: fc.oneof(token, byte).map((other) => (tokens, at) => tokens.splice(at, 1, other)) },
    { weight: 3, arbitrary: token.map((other) => (tokens, at) => tokens.splice(at, 0, other)) },
    { weight: 2, arbitrary: fc.nat(8).map((count) => (tokens, at) => tokens.splice(at, count)) },
    {
      weight: 2,
      arbitrary: fc.nat(20).map((count) => (tokens, at) => tokens.splice(at, 0, ...tokens.slice(at, at + count))),
    },
    { weight: 1, arbitrary: fc.constant((tokens, at) => tokens.splice(at)) },
  );
  const edits = fc.array(fc.tuple(change, fc.noBias(fc.nat(9999))), { minLength: 1, maxLength: 4 });
  return fc.tuple(fc.constantFrom(...all), edits).map(([sample, changes]) => {
    const tokens = [...sample];
    for (const [apply, place] of changes) apply(tokens, place % (tokens.length + 1));
    return Buffer.from(tokens.join(""), "latin1");
  });
}

/** Fails unless the parser takes its samples, and throws only its own errors for their mutations. */
export async function fuzz(parser: Parser, defaultRuns: number, server?: TestServer): Promise<void> {
  await parser.setUp?.(server);
  for (const sample of parser.samples) await parser.read(Buffer.from(sample), server);
  const property = fc.asyncProperty(mutationsOf(parser), async (input) => {
    try {
      await parser.read(input, server);
    } catch (error) {
      if (parser.errors?.some((type) => error instanceof type)) return;
      expect.fail(`${JSON.stringify(input.toString("latin1"))} threw ${error instanceof Error ? error.stack : error}`);
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: Number(process.env.FUZZ_RUNS ?? defaultRuns) });
}
